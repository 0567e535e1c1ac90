import { type Child, element } from './dom.js';

// These sizes are in the units of the SVG's `viewBox`, which is stretched to fit the page.
const CHART_HEIGHT = 30;
const MIN_BAR_HEIGHT = 1;
const BAR_WIDTH = 3;
const BAR_SPACING = 4;

/**
 * Returns a bar chart of the last minute, with the newest value at the right.
 * @param backgroundValues A second series, which is drawn paler behind the first, to the same scale.
 */
export function chart(
  name: string,
  caption: Child,
  values: readonly number[],
  backgroundValues: readonly number[] = [],
): Element {
  const maximum = Math.max(...values, ...backgroundValues);
  const background = element('path', { class: 'behind', d: barsPath(backgroundValues, maximum) });
  const foreground = element('path', { d: barsPath(values, maximum) });

  const attributes = {
    class: name,
    viewBox: `0 0 ${values.length * BAR_SPACING} ${CHART_HEIGHT}`,
    preserveAspectRatio: 'none',
    role: 'img',
    'aria-label': `${name} over the last minute`,
  };
  const svg = element('svg', attributes, background, foreground);
  return element('figure', {}, element('figcaption', {}, caption), svg);
}

/** Returns the SVG path data that draws a bar for each value above zero. */
function barsPath(values: readonly number[], maximum: number): string {
  let path = '';
  for (const [index, value] of values.entries()) {
    if (value > 0) {
      const left = index * BAR_SPACING;
      const height = Math.max(MIN_BAR_HEIGHT, (CHART_HEIGHT * value) / maximum);
      // The outline starts at the bottom left corner, and goes up, right, and down again.
      path += `M${left} ${CHART_HEIGHT}v-${height.toFixed(1)}h${BAR_WIDTH}V${CHART_HEIGHT}z`;
    }
  }
  return path;
}
