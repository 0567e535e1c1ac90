import { declareFormat } from '../../contract/declarations.js';
import { messageOf } from '../../http/errors.js';
import { compileDatePattern, type DateWriter } from '../../text/dates.js';

const ISO_PATTERNS = { DATE: 'yyyy-MM-dd', TIME: 'HH:mm:ss.SSSXXX', DATE_TIME: "yyyy-MM-dd'T'HH:mm:ss.SSSXXX" };
type IsoFormat = keyof typeof ISO_PATTERNS;

/**
 * For each ISO format, text that Spring accepts although it does not fit the format's pattern. An argument that is such
 * text is sent unchanged.
 */
const OTHER_ACCEPTED_TEXT: Readonly<Partial<Record<IsoFormat, RegExp>>> = {
  // A `LocalTime` such as `09:30`, or an `OffsetTime` such as `09:30+01:00`.
  TIME: /^\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)?$/,
  // A `LocalDateTime` such as `2026-01-31T09:30`, which has no offset.
  DATE_TIME: /^[\d-]{10}T\d\d:\d\d(:\d\d(\.\d+)?)?$/,
};

/** Writes a `Date` in an ISO format, or by a pattern of Java's `DateTimeFormatter`. See also the setting `timeZone`. */
export function DateTimeFormat({ iso, pattern }: { iso?: IsoFormat; pattern?: string }): ParameterDecorator {
  try {
    return declareFormat(compileWriter(iso, pattern));
  } catch (error) {
    // The format `date` is only a stand-in and is never used, because the mistake stops start-up.
    return declareFormat('date', `${messageOf(error)}.`);
  }
}

DateTimeFormat.ISO = { DATE: 'DATE', TIME: 'TIME', DATE_TIME: 'DATE_TIME' } as const;

function compileWriter(iso: string | undefined, pattern: string | undefined): DateWriter {
  if (pattern) return compileDatePattern(pattern);

  // The spelling `date-time` is accepted too.
  const isoFormat = iso?.toUpperCase().replace('-', '_') as IsoFormat;
  const isoPattern = ISO_PATTERNS[isoFormat];
  // An empty pattern is a mistake, even beside a valid `iso`.
  if (!isoPattern || pattern === '') {
    throw new Error('@DateTimeFormat needs a pattern, or iso: DATE, TIME or DATE_TIME');
  }
  return compileDatePattern(isoPattern, OTHER_ACCEPTED_TEXT[isoFormat]);
}
