import { FeignConfigError, messageOf } from '../http/errors.js';
import { squash } from '../settings/spelling.js';
import { Placeholders } from './placeholders.js';
import { Key, type Property, type PropertySet } from './property.js';

/** The properties that hold the value, or the list, of exactly this key. */
export function propertiesAt({ properties }: PropertySet, name: string): Property[] {
  return properties.filter(
    ({ key, isEmpty }) =>
      !isEmpty && /^\[?spring/i.test(key) && /^(\[\d+])?$/.test(Key.of(key).after(name)?.text ?? '.'),
  );
}

export const splitList = (text: string): string[] =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);

/** Evaluates Spring's profile expressions: names with `!`, `&`, `|` and parentheses. */
function matches(expression: string, active: readonly string[]): boolean | undefined {
  let text = expression.replace(/[^\s!&|(),]+/g, (name) => (active.includes(name) ? '1' : '0')).replace(/\s/g, '');
  const steps: [RegExp, string][] = [
    [/\(([01])\)/, '$1'],
    [/!1/, '0'],
    [/!0/, '1'],
    [/1&([01])/, '$1'],
    [/0&[01]/, '0'],
    [/(?<![&!])(?:0[|,]([01])|([01])[|,]0|(1)[|,]1)(?!&)/, '$1$2$3'],
  ];
  for (let step; (step = steps.find(([pattern]) => pattern.test(text)));) text = text.replace(...step);
  return text.length === 1 && /[01]/.test(text) ? text === '1' : undefined;
}

/** The variables by which a cloud platform shows itself. */
const PLATFORMS = { kubernetes: 'KUBERNETES_SERVICE_HOST', cloudfoundry: 'VCAP_APPLICATION', heroku: 'DYNO' };

/** Whether a document applies, by its `spring.config.activate` keys or the older `spring.profiles`. */
export function isActive(document: PropertySet, profiles: readonly string[]): boolean {
  const [platform] = propertiesAt(document, 'spring.config.activate.on-cloud-platform');
  const [current = 'none'] = Object.entries(PLATFORMS).find(([, variable]) => process.env[variable]) ?? [];
  if (platform && squash(platform.value) !== current) return false;
  const conditions = ['spring.config.activate.on-profile', 'spring.profiles'].flatMap((key) =>
    propertiesAt(document, key),
  );
  return (
    conditions.length === 0 ||
    conditions.some(({ value, source }) => {
      const verdict = matches(value, profiles);
      if (verdict !== undefined) return verdict;
      throw new FeignConfigError([`${source}: '${value}' is not a profile expression, such as 'prod & !eu'.`]);
    })
  );
}

/** The profiles from low to high: those included, then the active or default ones, each followed by its group. */
export function activeProfiles(
  chosen: string | readonly string[] | undefined,
  documents: readonly PropertySet[],
  above: readonly PropertySet[],
  warn?: (line: string) => void,
): string[] {
  const sets = [...documents.filter((document) => isActive(document, [])), ...above];
  const { resolve } = new Placeholders(sets);
  function listed(name: string): string[] {
    const lists = sets.map((set) => propertiesAt(set, `spring.profiles.${name}`));
    const properties = name === 'include' ? lists.flat() : (lists.findLast((list) => list.length > 0) ?? []);
    return properties.flatMap(({ value, source }) => {
      // Maven replaces such a token in the build; until then it names no profile.
      if (/^@.*@$/.test(value)) {
        warn?.(
          `${source}: 'spring.profiles.${name}' is the Maven token ${value}, which names no profile here. Set SPRING_PROFILES_ACTIVE.`,
        );
        return [];
      }
      try {
        return splitList(resolve(value));
      } catch (error) {
        throw new FeignConfigError([`${source}: 'spring.profiles.${name}' ${messageOf(error)}.`]);
      }
    });
  }

  const given = chosen ?? (process.env.FEIGN_PROFILES || process.env.SPRING_PROFILES_ACTIVE || undefined);
  const active = [
    ...listed('include'),
    ...(given === undefined ? listed('active') : [given].flat().flatMap(splitList)),
  ];
  const profiles = new Set<string>();
  function add(name: string): void {
    if (profiles.has(name)) return;
    profiles.add(name);
    listed(`group.${name}`).forEach(add);
  }
  (active.length > 0 ? active : listed('default')).forEach(add);
  if (profiles.size === 0) add('default');
  return [...profiles];
}
