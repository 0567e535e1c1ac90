export interface Finding {
  readonly level: 'error' | 'warning';
  /** Such as `PetsClient#find`. */
  readonly method: string;
  readonly message: string;
  /** In the description. */
  readonly place: string;
}

export type Report = (level: Finding['level'], message: string, place: string) => void;
