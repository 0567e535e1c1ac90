export const EXIT_SUCCESS = 0;

/** The generated files are stale, or a client does not fit the description. */
export const EXIT_MISMATCH = 1;

/** The command could not do its work, as after a bad argument or with a bad description. */
export const EXIT_FAILURE = 2;
