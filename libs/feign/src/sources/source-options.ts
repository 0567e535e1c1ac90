import type { ConfigImporter } from './importer.js';

/** The options that choose where settings come from, apart from code. */
export interface SourceOptions {
  /**
   * The files to read in place of `application.*`, or `false` for none. A later file overrides an earlier one, and a
   * missing file is an error.
   */
  configFiles?: string | readonly string[] | false;
  /** The active profiles. Default: `FEIGN_PROFILES`, `SPRING_PROFILES_ACTIVE` or `spring.profiles.active`. */
  profiles?: string | readonly string[];
  /** An object shaped like a file, such as one from `@nestjs/config`. It wins over the files. */
  properties?: object;
  /** Importers such as `configServer()` from `nestjs-feign/cloud`. Each serves one prefix of `spring.config.import`. */
  importers?: readonly ConfigImporter[];
  /** Applies changed files and imports to the running clients. */
  watch?: boolean;
  /** Prefixes under `feign` that are your own, such as `retry` for `feign.retry.*`. Their keys are left alone. */
  ignoreKeys?: string | readonly string[];
}
