import type { InspectedMethod } from '#feign/client/inspection.js';
import type { DeclaredMethod } from './declared-types.js';

/** A method to check, with all that is known of its types. */
export interface Subject extends InspectedMethod {
  /** The classes of its parameters, as the compiler emits them. */
  readonly types: readonly unknown[];
  readonly declared: DeclaredMethod | undefined;
}

export interface Finding {
  readonly level: 'error' | 'warning';
  /** Such as `PetsClient#find`. */
  readonly method: string;
  readonly message: string;
  /** In the description. */
  readonly place: string;
  /** `--ignore` names its method. */
  readonly isIgnored?: true;
}

export type Report = (level: Finding['level'], message: string, place: string) => void;
