import { FeignConfigError, problemsOf } from '../http/errors.js';
import { squash } from '../settings/spelling.js';
import { requireHeap } from '../text/heap.js';
import { findSpringProperties, type Property, type PropertySet } from './property.js';

/** Matches an operator, a parenthesis or the name of a profile: `!eu & b` has the tokens `!`, `eu`, `&` and `b`. */
const TOKEN = /[!&|,()]|[^\s!&|,()]+/g;
const OPERATORS = ['!', '&', '|', ','];
/** Nearly each character may start a list of tokens. */
const HEAP_BYTES_PER_CHARACTER = 200;

/** An operator, or the value of a profile's name or of a group in parentheses. */
type Token = string | boolean;

/** The environment variable that each cloud platform sets, by Spring's name for the platform. */
const PLATFORM_VARIABLES = {
  kubernetes: 'KUBERNETES_SERVICE_HOST',
  cloudfoundry: 'VCAP_APPLICATION',
  heroku: 'DYNO',
};

/** Tells whether a document applies, by its `spring.config.activate` keys or the older `spring.profiles`. */
export function isActive(document: PropertySet, activeProfiles: readonly string[]): boolean {
  const [platform] = findSpringProperties(document, 'spring.config.activate.on-cloud-platform');
  if (platform && squash(platform.value) !== detectPlatform()) return false;

  const conditions = [
    ...findSpringProperties(document, 'spring.config.activate.on-profile'),
    ...findSpringProperties(document, 'spring.profiles'),
  ];
  if (conditions.length === 0) return true;
  return conditions.some((condition) => isMet(condition, activeProfiles));
}

function detectPlatform(): string {
  for (const [platform, variable] of Object.entries(PLATFORM_VARIABLES)) {
    if (process.env[variable]) return platform;
  }
  return 'none';
}

function isMet({ value, source }: Property, activeProfiles: readonly string[]): boolean {
  try {
    requireHeap(value.length * HEAP_BYTES_PER_CHARACTER, 'its profile expression');
  } catch (error) {
    throw new FeignConfigError(problemsOf(error, source));
  }

  const result = evaluate(value, activeProfiles);
  if (result === undefined) {
    throw new FeignConfigError([`${source}: '${value}' is not a profile expression, such as 'prod & !eu'.`]);
  }
  return result;
}

/**
 * Evaluates one of Spring's profile expressions, such as `prod & !(eu | us)`. Like the three functions below, it returns
 * undefined if the expression is malformed.
 *
 * A group in parentheses is replaced by its value as soon as it closes. So those functions never see a parenthesis, and
 * deep nesting cannot overflow the call stack.
 */
function evaluate(expression: string, activeProfiles: readonly string[]): boolean | undefined {
  const enclosingGroups: Token[][] = [];
  let group: Token[] = [];

  for (const token of expression.match(TOKEN) ?? []) {
    if (token === '(') {
      enclosingGroups.push(group);
      group = [];
    } else if (token === ')') {
      const value = anyOf(group);
      const enclosing = enclosingGroups.pop();
      if (value === undefined || !enclosing) return undefined;

      enclosing.push(value);
      group = enclosing;
    } else if (OPERATORS.includes(token)) {
      group.push(token);
    } else {
      group.push(activeProfiles.includes(token));
    }
  }

  const hasUnclosedGroup = enclosingGroups.length > 0;
  return hasUnclosedGroup ? undefined : anyOf(group);
}

/** Evaluates `a | b & c`. A comma means the same as `|`. */
function anyOf(tokens: readonly Token[]): boolean | undefined {
  const values = splitAt(tokens, ['|', ',']).map(allOf);
  if (values.includes(undefined)) return undefined;
  return values.includes(true);
}

/** Evaluates `a & !b`. */
function allOf(tokens: readonly Token[]): boolean | undefined {
  const values = splitAt(tokens, ['&']).map(term);
  if (values.includes(undefined)) return undefined;
  return !values.includes(false);
}

/** Evaluates one value with any number of `!` before it. */
function term(tokens: readonly Token[]): boolean | undefined {
  const value = tokens.at(-1);
  if (typeof value !== 'boolean') return undefined;

  const negations = tokens.slice(0, -1);
  if (negations.some((token) => token !== '!')) return undefined;

  const isNegated = negations.length % 2 === 1;
  return isNegated ? !value : value;
}

/** Returns the operands that stand between the given operators. */
function splitAt(tokens: readonly Token[], operators: readonly Token[]): Token[][] {
  const operands: Token[][] = [[]];
  for (const token of tokens) {
    if (operators.includes(token)) operands.push([]);
    else operands.at(-1)!.push(token);
  }
  return operands;
}
