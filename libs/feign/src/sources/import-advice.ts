/** The call that makes each built-in importer, by its prefix. */
const BUILT_IN_IMPORTERS = new Map([
  ['configserver', 'configServer()'],
  ['nacos', 'nacosConfig()'],
]);

/** Returns the advice for an import whose prefix no importer serves. */
export function addImporterAdvice(prefix: string): string {
  const builtIn = BUILT_IN_IMPORTERS.get(prefix);
  if (builtIn) return `Add ${builtIn} from nestjs-feign/cloud to forRoot({ importers })`;
  return `Add an importer for ${prefix}: to forRoot({ importers }), or list a file in forRoot({ configFiles })`;
}

/**
 * Returns the advice for keys that set up a configuration server whose importer is not in use.
 * The text is also the name of the group under which `Notices` collects those keys.
 */
export function notFetchedAdvice(prefix: string): string {
  return `Settings on a configuration server are not fetched without an importer and an import. ${addImporterAdvice(prefix)}, and ${prefix}: to spring.config.import`;
}
