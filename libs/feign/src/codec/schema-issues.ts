import type { StandardSchemaV1 } from '@standard-schema/spec';

/** The keys that lead from the body to a value within it. */
export type Path = readonly PropertyKey[];

export interface Issue {
  readonly path: Path;
  readonly message: string;
}

/** What zod adds to an issue of the standard. */
interface ZodIssue extends StandardSchemaV1.Issue {
  readonly code?: string;
  /** For a value that is none of those allowed: the allowed ones. */
  readonly values?: readonly unknown[];
  /** For a value that fits no member of a union: the issues of each member. */
  readonly errors?: readonly (readonly ZodIssue[])[];
}

// A member of a union is ranked by its issues, and the one with the lowest sum is taken to be meant.
const WRONG_KIND_PENALTY = 1_000_000;
const WRONG_TAG_PENALTY = 10_000;
const WRONG_ENUM_PENALTY = 100;

function penaltyOf({ code, values = [], path = [] }: ZodIssue): number {
  if (path.length === 0) return WRONG_KIND_PENALTY;
  const mayBeTag = code === 'invalid_value' && path.length === 1;
  if (!mayBeTag) return 1;
  return values.length === 1 ? WRONG_TAG_PENALTY : WRONG_ENUM_PENALTY;
}

function sumOfPenalties(issues: readonly ZodIssue[]): number {
  return issues.reduce((sum, issue) => sum + penaltyOf(issue), 0);
}

/** zod says only "Invalid input" of a union. This gives the issues of the member that comes nearest instead. */
function expandUnion(issue: ZodIssue): ZodIssue[] {
  if (issue.code !== 'invalid_union' || !Array.isArray(issue.errors)) return [issue];

  const members = (issue.errors as readonly ZodIssue[][]).map((issues) => issues.flatMap(expandUnion));
  const [nearest] = members.sort((left, right) => sumOfPenalties(left) - sumOfPenalties(right));
  if (!nearest?.some(({ path = [] }) => path.length > 0)) return [issue];
  return nearest.map((inner) => ({ ...inner, path: [...(issue.path ?? []), ...(inner.path ?? [])] }));
}

export function issuesOf(schemaIssue: StandardSchemaV1.Issue): Issue[] {
  return expandUnion(schemaIssue).map(({ message, path = [] }) => {
    const keys = path.map((segment) => (typeof segment === 'object' ? segment.key : segment));
    return { message, path: keys };
  });
}
