import type { Reporter } from '../call/kept-state.js';
import type { CircuitState } from '../call/parts.js';
import { IdleMap } from '../collections/idle-map.js';
import { publish } from '../telemetry/events.js';
import { LONGEST_TIMER } from '../text/units.js';
import { Circuit, type CircuitOptions } from './circuit.js';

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
  /** It has called more than one such origin, so one of them does not stand for the service. */
  hasTenants = false;
  #firstOrigin: string | undefined;
  readonly #byOrigin: IdleMap<Circuit>;

  constructor(options: CircuitOptions, reporter: Reporter) {
    const onChange = (state: CircuitState, origin?: string): void => reportChange(reporter, state, origin);
    this.own = new Circuit(options, onChange);
    const create = (origin: string): Circuit => {
      this.hasTenants ||= (this.#firstOrigin ??= origin) !== origin;
      return new Circuit(options, (state) => onChange(state, origin), origin);
    };
    function drop(circuit: Circuit): boolean {
      if (circuit.isIdle) circuit.close();
      return circuit.isIdle;
    }
    this.#byOrigin = new IdleMap(Math.min(options.rollingWindow + options.resetTimeout, LONGEST_TIMER), create, drop);
  }

  get all(): Circuit[] {
    return [...this.#byOrigin.values(), this.own];
  }

  /** While the method's own circuit is forced, it holds for all origins. */
  of(origin: string | undefined): Circuit {
    return origin === undefined || this.own.forced ? this.own : this.#byOrigin.get(origin);
  }

  /** A call through the circuit of an origin has ended. */
  scheduleSweep(): void {
    this.#byOrigin.scheduleSweep();
  }

  force(origin: string | undefined, state: 'open' | 'closed' | undefined): void {
    if (origin !== undefined) return this.#byOrigin.get(origin).force(state);
    for (const each of this.#byOrigin.values()) each.force(undefined);
    this.own.force(state);
  }

  close(): void {
    this.#byOrigin.close();
    for (const circuit of this.all) circuit.close();
  }
}
