export const median = (values: readonly number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1]!;

/** The median, with the lowest and the highest value. */
export function spread(values: readonly number[], digits = 0): string {
  const [middle, low, high] = [median(values), Math.min(...values), Math.max(...values)].map((value) =>
    value.toFixed(digits),
  );
  return values.length > 1 ? `${middle} (${low}-${high})` : middle!;
}

/** Prints a Markdown table. */
export function printTable(header: readonly string[], rows: readonly (readonly string[])[]): void {
  const widths = header.map((title, column) => Math.max(title.length, ...rows.map((row) => row[column]!.length)));
  const line = (cells: readonly string[]): string =>
    `| ${cells.map((cell, column) => cell.padEnd(widths[column]!)).join(' | ')} |`;
  console.log(['', line(header), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n'));
}

/** The row for the ratios of two contenders, round by round. */
export function ratioRow(measure: string, ours: readonly number[], peer: readonly number[], unit: string): string[] {
  const ratios = ours.map((value, round) => value / peer[round]!);
  return [measure, spread(ratios, 2), `${median(ours).toFixed(0)} / ${median(peer).toFixed(0)} ${unit}`];
}
