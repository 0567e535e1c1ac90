/** One way in which a client does not fit the description. `--format json` prints these objects as they are. */
export interface Finding {
  readonly level: 'error' | 'warning';
  /** Names the client's method, as in `PetsClient#find`. */
  readonly method: string;
  readonly message: string;
  /** Says where in the description the difference is, such as `api.yaml#/paths/~1pets/get`. */
  readonly place: string;
  /** The method is named by `--ignore`, so the finding is listed but not counted. */
  readonly isIgnored?: true;
}

/** Records a finding for the method that is being checked. */
export type Report = (level: Finding['level'], message: string, pointer: string) => void;

/** A finding's message has no full stop at its end, because its pointer is printed after it. */
export function withoutFullStop(message: string): string {
  return message.endsWith('.') ? message.slice(0, -1) : message;
}
