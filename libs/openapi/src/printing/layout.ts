export const LINE_WIDTH = 120;

/** By default, a list leaves 30 columns of its line to the code around it. */
const DEFAULT_LIST_WIDTH = LINE_WIDTH - 30;
const START_OF_NONEMPTY_LINE = /^(?=.)/gm;

export function indent(text: string): string {
  return text.replace(START_OF_NONEMPTY_LINE, '  ');
}

/** Prints items between brackets: on one line if they fit in `maxWidth`, and otherwise each on a line of its own. */
export function printList(
  open: string,
  items: readonly string[],
  close: string,
  maxWidth = DEFAULT_LIST_WIDTH,
): string {
  const padding = open.endsWith('{') && items.length > 0 ? ' ' : '';
  const oneLine = open + padding + items.join(', ') + padding + close;
  if (oneLine.length <= maxWidth && !oneLine.includes('\n')) return oneLine;

  const lines = items.map((item) => `${item},`);
  return `${open}\n${indent(lines.join('\n'))}\n${close}`;
}

function hasLongLine(code: string): boolean {
  return (
    code.length > DEFAULT_LIST_WIDTH &&
    code.split('\n').some((line) => line.length > DEFAULT_LIST_WIDTH && !isComment(line))
  );
}

function isComment(line: string): boolean {
  const start = line.trimStart();
  return start.startsWith('/*') || start.startsWith('*');
}

/** Joins types by `|`, each once. If they do not fit on a line, the union starts on a new one, and each gets its own. */
export function printUnion(types: readonly string[]): string {
  const members = [...new Set(types)];
  const oneLine = members.join(' | ');
  if (members.length === 1 || !hasLongLine(oneLine)) return oneLine;
  return `\n${indent(members.map((member) => `| ${member}`).join('\n'))}`;
}

export function printIntersection(types: readonly string[]): string {
  const members = [...new Set(types)];
  const oneLine = members.join(' & ');
  return hasLongLine(oneLine) ? members.join(' &\n  ') : oneLine;
}

/** Orders names by their code units. Unlike `localeCompare`, that gives the same output on every machine. */
export function compareNames(left: string, right: string): number {
  return left < right ? -1 : 1;
}
