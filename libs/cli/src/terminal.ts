/** The command writes its results with `log`, and its warnings and errors with `error`. */
export type Terminal = Pick<Console, 'log' | 'error'>;
