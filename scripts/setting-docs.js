// A setting is described once, in its TSDoc. This reads those comments, for the JSON Schema and for docs/settings.md.
import ts from 'typescript';

const CLIENT_SETTINGS = 'libs/feign/src/client/client-settings.ts';
const GLOBAL_SETTINGS = 'libs/feign/src/config/global-settings.ts';

/** The property of that name, in a type or in any member of a union. */
function findProperty(checker, type, name) {
  const members = type.isUnion() ? type.types : [type];
  return members.map((member) => checker.getPropertyOfType(member, name)).find(Boolean);
}

function tagOf(checker, property, tagName) {
  const tag = property.getJsDocTags(checker).find(({ name }) => name === tagName);
  return tag && ts.displayPartsToString(tag.text);
}

/**
 * Reads what an editor shows for each setting of a section.
 * @param kind The section, which says what settings there are.
 * @param type The type that users write for that section, which has the comments.
 */
export function describeSection(checker, kind, type) {
  const { shape, each } = kind.facts;
  if (each) return describeSection(checker, each, type.getStringIndexType());

  const descriptions = {};
  for (const [name, child] of Object.entries(shape ?? {})) {
    const property = findProperty(checker, type, name);
    const comment = ts.displayPartsToString(property.getDocumentationComment(checker));
    descriptions[name] = {
      text: comment.replace(/\s+/g, ' '),
      documentedDefault: tagOf(checker, property, 'default'),
      builtInDefault: child.facts.byDefault,
      // TypeScript takes the first word of `@see` for a name, and puts a space after it.
      see: tagOf(checker, property, 'see')?.replaceAll(' ', ''),
      children: describeSection(checker, child, checker.getNonNullableType(checker.getTypeOfSymbol(property))),
    };
  }
  return descriptions;
}

/** The descriptions of a client's settings, and of the keys under `feign`. */
export function describeSettings({ clientSchema, globalSchema }) {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const { options } = ts.convertCompilerOptionsFromJson(config.compilerOptions, '.');
  const program = ts.createProgram([CLIENT_SETTINGS, GLOBAL_SETTINGS], options);
  const checker = program.getTypeChecker();
  const exportOf = (file, name) =>
    checker.tryGetMemberInModuleExports(name, checker.getSymbolAtLocation(program.getSourceFile(file)));

  const clientType = checker.getDeclaredTypeOfSymbol(exportOf(CLIENT_SETTINGS, 'ClientSettings'));
  const globalKind = checker.getTypeOfSymbol(exportOf(GLOBAL_SETTINGS, 'globalSchema'));
  const globalType = checker.getTypeOfSymbol(globalKind.getProperty('written'));
  return {
    client: describeSection(checker, clientSchema.root, clientType),
    global: describeSection(checker, globalSchema, globalType),
  };
}
