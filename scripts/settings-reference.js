// Fills the tables of docs/settings.md from the settings' TSDoc. The page itself chooses the rows and their order.
import { readFileSync, writeFileSync } from 'node:fs';

const PAGE = 'docs/settings.md';
/** A row of a table, whose first cell is a setting's dotted name. */
const ROW = /^\| `([\w.]+)` \|.*$/gm;

function findDescription(descriptions, dottedName) {
  let description = { children: { ...descriptions.client, feign: { children: descriptions.global } } };
  for (const name of dottedName.split('.')) description = description?.children[name];
  if (!description) throw new Error(`${PAGE} has a row for '${dottedName}', which is no setting.`);
  return description;
}

function defaultCell({ builtInDefault, documentedDefault = '' }) {
  if (builtInDefault !== undefined) {
    const values = Array.isArray(builtInDefault) ? builtInDefault : [builtInDefault];
    return values.map((value) => `\`${value}\``).join(', ');
  }
  const isOneValue = /^\S+$/.test(documentedDefault);
  return isOneValue ? `\`${documentedDefault}\`` : documentedDefault;
}

function meaningCell({ text, see }) {
  return see ? `${text} [More](${see.replace('docs/', '')})` : text;
}

/** The page, with each row's default and meaning as the TSDoc has them. */
export function settingsReference(descriptions) {
  return readFileSync(PAGE, 'utf8').replace(ROW, (_, name) => {
    const description = findDescription(descriptions, name);
    const row = `| \`${name}\` | ${defaultCell(description)} | ${meaningCell(description)} |`;
    return row.replace('|  |', '| |');
  });
}

export function writeSettingsReference(descriptions) {
  writeFileSync(PAGE, settingsReference(descriptions));
}
