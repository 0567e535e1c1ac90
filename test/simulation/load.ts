import type { Method } from './client.js';
import type { Dice } from './dice.js';
import type { Feature } from './features.js';

export interface PlannedCall {
  readonly id: string;
  readonly method: Method;
  /** Calls for the same item can share a cached response. */
  readonly item: string;
  readonly user: string;
  /** For a stream or pages: the user whose request reads all elements but the first. It may be `user`. */
  readonly laterReader: string;
}

/** Makes its calls one after another. */
export interface Worker {
  readonly startAt: number;
  readonly calls: readonly PlannedCall[];
}

const USERS = ['ann', 'bob', 'eve'];
const ITEMS = ['apple', 'pear', 'plum'];

function methodsFor(features: readonly Feature[]): Method[] {
  const methods: Method[] = ['find', 'find', 'find', 'create', 'createWithKey'];
  if (features.includes('streams')) methods.push('watch', 'watchWithKey');
  if (features.includes('pages')) methods.push('list');
  return methods;
}

/** Chooses single calls, a few busy workers, or two bursts. The loads are small, so that a seed is cheap. */
export function chooseLoad(dice: Dice, features: readonly Feature[]): Worker[] {
  const methods = methodsFor(features);
  let callCount = 0;

  function planCall(): PlannedCall {
    callCount++;
    return {
      id: `call-${callCount}`,
      method: dice.oneOf(methods),
      item: dice.oneOf(ITEMS),
      user: dice.oneOf(USERS),
      laterReader: dice.oneOf(USERS),
    };
  }

  function planWorkers(count: number, callsEach: number, chooseStart: () => number): Worker[] {
    return Array.from({ length: count }, () => ({
      startAt: chooseStart(),
      calls: Array.from({ length: callsEach }, planCall),
    }));
  }

  switch (dice.oneOf(['single calls', 'workers', 'bursts'] as const)) {
    case 'single calls':
      return planWorkers(dice.between(2, 8), 1, () => dice.between(0, 2000));
    case 'workers':
      return planWorkers(dice.between(2, 5), 3, () => dice.between(0, 600));
    case 'bursts': {
      const secondStart = dice.between(20, dice.oneOf([200, 1500]));
      const firstBurst = planWorkers(dice.between(3, 12), 1, () => 0);
      const secondBurst = planWorkers(dice.between(3, 6), 1, () => secondStart);
      return [...firstBurst, ...secondBurst];
    }
  }
}
