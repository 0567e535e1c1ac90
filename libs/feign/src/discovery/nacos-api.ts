import { type Answer, type Question, Refusal, type Server, wordsOf } from './registry-servers.js';

export type NacosVersion = 'v1' | 'v3';

/** One of a server's APIs, after any login. */
export interface NacosApi {
  readonly version: NacosVersion;
  /** Rejects with a `Refusal`, unless the answer `isExpected`: by default, one with status 200. */
  ask(what: string, path: string, question: Question, isExpected?: (answer: Answer) => boolean): Promise<Answer>;
}

/** Runs some requests on a server. If that refuses them, they run again on its other APIs. */
export type NacosSession = <T>(server: Server, work: (api: NacosApi) => Promise<T>) => Promise<T>;

/** Where a server has its API: under `/nacos`, or under the URL's own path. */
interface Place {
  readonly context: string;
  readonly version: NacosVersion;
}

const LOGIN = { v1: '/v1/auth/login', v3: '/v3/auth/user/login' };
/** How long a login that was refused is not tried again, as long as the server answers without a token. */
const WITHOUT_LOGIN = 300_000;

/** Logs in if there is a username, and finds out which API each server has. */
export function nacosSession(options: {
  username?: string;
  password?: string;
  apiVersion?: NacosVersion;
}): NacosSession {
  const { username, password = '', apiVersion } = options;
  const found = new Map<string, Place>();
  let session: { token?: string; refusal?: string; renewAt: number } | undefined;

  /** A server whose authentication is off refuses the login, and answers without a token. */
  async function logIn({ ask }: Server, { context, version }: Place): Promise<typeof session> {
    if (username === undefined) return undefined;
    if (session && performance.now() < session.renewAt) return session;
    const answer = await ask(context + LOGIN[version], { form: { username, password } });
    if (answer.status !== 200) {
      const refusal = `the login as '${username}' ${wordsOf(answer, [password])}`;
      return { refusal, renewAt: performance.now() + WITHOUT_LOGIN };
    }
    const { accessToken: token, tokenTtl } = Object(answer.json) as Record<string, unknown>;
    if (typeof token !== 'string' || !token)
      throw new Error("its answer is not in the documented form, at 'accessToken'");
    const seconds = Number.isNaN(Number(tokenTtl)) ? 60 : Number(tokenTtl);
    return (session = { token, renewAt: performance.now() + seconds * 900 });
  }

  const apiAt = (server: Server, place: Place): NacosApi => ({
    version: place.version,
    async ask(what, path, question, isExpected = ({ status }) => status === 200) {
      const own = await logIn(server, place);
      const answer = await server.ask(place.context + path, { ...question, headers: { accessToken: own?.token } });
      if (isExpected(answer)) {
        session = own;
        return answer;
      }
      if (answer.status === 401 || answer.status === 403) session = undefined;
      const words = `${what} ${wordsOf(answer, [password, own?.token])}`;
      throw new Refusal(answer.status, own?.refusal ? `${own.refusal}, and without a token ${words}` : words);
    },
  });

  return async (server, work) => {
    const { origin, path } = server.endpoint;
    const known = found.get(origin + path);
    const contexts = /\/nacos\/?$/.test(path) ? ['/nacos'] : ['/nacos', ''];
    const versions = apiVersion ? [apiVersion] : (['v1', 'v3'] as const);
    const places = known ? [known] : contexts.flatMap((context) => versions.map((version) => ({ context, version })));
    const refusals: Refusal[] = [];
    for (const place of places) {
      try {
        const result = await work(apiAt(server, place));
        found.set(origin + path, place);
        return result;
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        refusals.push(error);
      }
    }
    // The server may have been upgraded.
    found.delete(origin + path);
    throw (
      refusals.find(({ status }) => status !== 404 && status !== 410) ??
      refusals.find(({ status }) => status === 410) ??
      refusals[0]!
    );
  };
}
