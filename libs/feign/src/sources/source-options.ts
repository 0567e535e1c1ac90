import type { ConfigImporter } from './importer.js';

/** Where settings come from, beside code. */
export interface SourceOptions {
  /** Files to read in place of `application.*`, from low to high; or `false` for none. A missing one is an error. */
  configFiles?: string | readonly string[] | false;
  /** The active profiles. Default: `FEIGN_PROFILES`, `SPRING_PROFILES_ACTIVE` or `spring.profiles.active`. */
  profiles?: string | readonly string[];
  /** An object shaped like a file, such as one from `@nestjs/config`. It wins over the files. */
  properties?: object;
  /** Each serves one prefix of `spring.config.import`, such as `configServer()` from `nestjs-feign/cloud`. */
  importers?: readonly ConfigImporter[];
  /** Applies changed files and imports to the running clients. */
  watch?: boolean;
  /** Prefixes under `feign` that are your own, such as `retry` for `feign.retry.*`. Their keys are left alone. */
  ignoreKeys?: string | readonly string[];
}
