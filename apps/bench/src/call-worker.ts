import { type Contender, CONTENDERS } from './contenders.js';
import { cpuOf, inLanes } from './lanes.js';
import { LARGE, SMALL } from './payloads.js';
import { answerParent } from './processes.js';

const WARM_UP = 20_000;

export interface Round {
  contender: Contender;
  /** The ports of the server, as URLs. */
  urls: string[];
  work: 'small GET' | '1 MB reply';
  inFlight: number;
  calls: number;
}

export interface RoundResult {
  /** Microseconds of this process for each call. */
  cpu: number;
  perSecond: number;
}

answerParent(async ({ contender, urls, work, inFlight, calls }: Round): Promise<RoundResult> => {
  const caller = await CONTENDERS[contender](urls[0]!, urls);
  async function small(): Promise<void> {
    if ((await caller.find('42', 'name')).name !== SMALL.name) throw new Error('The small reply is wrong');
  }
  async function large(): Promise<void> {
    if ((await caller.list()).length !== LARGE.length) throw new Error('The large reply is wrong');
  }
  const call = work === 'small GET' ? small : large;
  await inLanes(32, WARM_UP, small);
  await inLanes(inFlight, calls / 3, call);

  const start = performance.now();
  const cpu = await cpuOf(() => inLanes(inFlight, calls, call));
  return { cpu: cpu / calls, perSecond: (calls / (performance.now() - start)) * 1000 };
});
