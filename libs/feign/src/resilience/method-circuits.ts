import type { Reporter } from '../call/kept-state.js';
import type { CircuitState } from '../call/parts.js';
import { IdleMap } from '../collections/idle-map.js';
import { publish } from '../telemetry/events.js';
import { LONGEST_TIMER } from '../text/units.js';
import { Circuit, type CircuitOptions, type ForcedState } from './circuit.js';

function reportChange({ source, tenantId, logger }: Reporter, state: CircuitState, origin: string | undefined): void {
  let circuit = 'the circuit';
  if (tenantId) circuit += ` of '${tenantId}'`;
  if (origin) circuit += ` for ${origin}`;
  const level = state === 'open' ? 'warn' : 'log';
  logger[level](`${source.methodKey}: ${circuit} is ${state}`);
  publish('circuit', origin ? { ...source, state, origin } : { ...source, state });
}

/** A method's own circuit, and one for each origin that `@BaseUrl` or a target has chosen. */
export class MethodCircuits {
  readonly own: Circuit;
  /** The method has called more than one such origin, so one open circuit does not mean that the service is down. */
  hasTenants = false;
  #firstOrigin: string | undefined;
  readonly #byOrigin: IdleMap<Circuit>;

  constructor(
    private readonly options: CircuitOptions,
    private readonly reporter: Reporter,
  ) {
    this.own = this.#createCircuit(undefined);
    // After this long without a call, a circuit's window is empty, and an open one would let a probe through anyway.
    const idleTime = Math.min(options.rollingWindow + options.resetTimeout, LONGEST_TIMER);
    this.#byOrigin = new IdleMap(idleTime, (origin) => this.#createForOrigin(origin), closeIfIdle);
  }

  get all(): Circuit[] {
    return [...this.#byOrigin.values(), this.own];
  }

  /** While the method's own circuit is forced open or closed, it applies to all origins. */
  of(origin: string | undefined): Circuit {
    if (origin === undefined || this.own.forced) return this.own;
    return this.#byOrigin.get(origin);
  }

  /** Call this when a call to an origin has ended, since that origin's circuit may now be idle. */
  scheduleSweep(): void {
    this.#byOrigin.scheduleSweep();
  }

  /** See `Circuit.force`. Forcing the method's own circuit resets those of all origins. */
  force(origin: string | undefined, state: ForcedState | undefined): void {
    if (origin !== undefined) {
      this.#byOrigin.get(origin).force(state);
      return;
    }
    for (const circuit of this.#byOrigin.values()) circuit.force(undefined);
    this.own.force(state);
  }

  close(): void {
    this.#byOrigin.close();
    for (const circuit of this.all) circuit.close();
  }

  #createForOrigin(origin: string): Circuit {
    this.#firstOrigin ??= origin;
    if (origin !== this.#firstOrigin) this.hasTenants = true;
    return this.#createCircuit(origin);
  }

  #createCircuit(origin: string | undefined): Circuit {
    return new Circuit(this.options, (state) => reportChange(this.reporter, state, origin), origin);
  }
}

function closeIfIdle(circuit: Circuit): boolean {
  if (!circuit.isIdle) return false;
  circuit.close();
  return true;
}
