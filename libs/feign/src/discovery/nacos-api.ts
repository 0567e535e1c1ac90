import type { RegistryRequest } from './registry-request.js';
import { describeResponse, jsonFieldsOf, type RegistryResponse, UnexpectedStatusError } from './registry-response.js';
import type { Server } from './registry-servers.js';

export type NacosVersion = 'v1' | 'v3';

/** One version of the API on one server. */
export interface NacosApi {
  readonly version: NacosVersion;
  /**
   * Sends a request, and logs in first if that is needed. It rejects with an `UnexpectedStatusError` unless
   * `isExpected` accepts the response. By default, only the status 200 is accepted.
   * @param description Names the request in error messages, such as `the heartbeat`.
   */
  send(
    description: string,
    path: string,
    request: RegistryRequest,
    isExpected?: (response: RegistryResponse) => boolean,
  ): Promise<RegistryResponse>;
}

interface NacosSessionOptions {
  readonly username?: string;
  readonly password?: string;
  readonly apiVersion?: NacosVersion;
}

interface ApiLocation {
  /** This is `/nacos`, or empty if the API lies directly under the server's URL. */
  readonly contextPath: string;
  readonly version: NacosVersion;
}

/** The result of a login, which has either a token or a failure. */
interface Login {
  readonly token?: string;
  readonly failure?: string;
  /** The time of the next login, on the clock of `performance.now()`. */
  readonly renewAt: number;
}

const LOGIN_PATHS = { v1: '/v1/auth/login', v3: '/v3/auth/user/login' };
/** A login that has failed is not repeated for this long, provided that the server works without a token. */
const FAILED_LOGIN_PAUSE_MS = 300_000;
const DEFAULT_TOKEN_TTL_SECONDS = 60;
/** A token is renewed when this share of its lifetime has passed. */
const RENEWAL_SHARE = 0.9;

function isOk(response: RegistryResponse): boolean {
  return response.status === 200;
}

function parseLogin(response: RegistryResponse): Login {
  const { accessToken, tokenTtl } = jsonFieldsOf(response);
  if (typeof accessToken !== 'string' || accessToken === '') {
    throw new Error("its answer is not in the documented form, at 'accessToken'");
  }

  const ttlSeconds = Number.isNaN(Number(tokenTtl)) ? DEFAULT_TOKEN_TTL_SECONDS : Number(tokenTtl);
  return { token: accessToken, renewAt: performance.now() + ttlSeconds * 1000 * RENEWAL_SHARE };
}

/**
 * A 404 means only that the API is elsewhere, and a 410 that it was removed, so any other status explains a failure
 * better.
 */
function mostInformative(errors: readonly UnexpectedStatusError[]): UnexpectedStatusError {
  const otherError = errors.find(({ status }) => status !== 404 && status !== 410);
  const goneError = errors.find(({ status }) => status === 410);
  return otherError ?? goneError ?? errors[0]!;
}

/** Logs in to Nacos if there is a username, and finds out which version of the API each server has, and where. */
export class NacosSession {
  /** The location that last worked, by the URL of the server. */
  readonly #knownLocations = new Map<string, ApiLocation>();
  #login: Login | undefined;

  constructor(private readonly options: NacosSessionOptions) {}

  /** Runs the work on the server's API. After an unexpected status, it runs again on the next API that might exist. */
  async run<T>(server: Server, work: (api: NacosApi) => Promise<T>): Promise<T> {
    const serverUrl = server.endpoint.origin + server.endpoint.path;
    const knownLocation = this.#knownLocations.get(serverUrl);
    const locations = knownLocation ? [knownLocation] : this.#possibleLocations(server);

    const errors: UnexpectedStatusError[] = [];
    for (const location of locations) {
      try {
        const result = await work(this.#apiAt(server, location));
        this.#knownLocations.set(serverUrl, location);
        return result;
      } catch (error) {
        if (!(error instanceof UnexpectedStatusError)) throw error;
        errors.push(error);
      }
    }

    // The server may have been upgraded, so the next run tries all locations again.
    this.#knownLocations.delete(serverUrl);
    throw mostInformative(errors);
  }

  #possibleLocations({ endpoint }: Server): ApiLocation[] {
    // `Server.send` does not repeat a `/nacos` that the URL ends in, so both paths would then be the same.
    const endsInNacos = endpoint.path.endsWith('/nacos') || endpoint.path.endsWith('/nacos/');
    const contextPaths = endsInNacos ? ['/nacos'] : ['/nacos', ''];

    const { apiVersion } = this.options;
    const versions: NacosVersion[] = apiVersion ? [apiVersion] : ['v1', 'v3'];
    return contextPaths.flatMap((contextPath) => versions.map((version) => ({ contextPath, version })));
  }

  #apiAt(server: Server, location: ApiLocation): NacosApi {
    return {
      version: location.version,
      send: async (description, path, request, isExpected = isOk) => {
        const login = await this.#logInIfNeeded(server, location);
        const headers = { accessToken: login?.token };
        const response = await server.send(location.contextPath + path, { ...request, headers });

        if (isExpected(response)) {
          // A failed login is remembered too. The server has just worked without a token, so the next login can wait.
          this.#login = login;
          return response;
        }

        if (response.status === 401 || response.status === 403) this.#login = undefined;
        let message = `${description} ${describeResponse(response, [this.options.password, login?.token])}`;
        if (login?.failure) message = `${login.failure}, and without a token ${message}`;
        throw new UnexpectedStatusError(response.status, message);
      },
    };
  }

  async #logInIfNeeded(server: Server, { contextPath, version }: ApiLocation): Promise<Login | undefined> {
    const { username, password = '' } = this.options;
    if (username === undefined) return undefined;
    if (this.#login && performance.now() < this.#login.renewAt) return this.#login;

    const response = await server.send(contextPath + LOGIN_PATHS[version], { form: { username, password } });
    if (!isOk(response)) {
      // This is not an error yet. A server whose authentication is off rejects the login, but works without a token.
      const failure = `the login as '${username}' ${describeResponse(response, [password])}`;
      return { failure, renewAt: performance.now() + FAILED_LOGIN_PAUSE_MS };
    }

    this.#login = parseLogin(response);
    return this.#login;
  }
}
