/** Matches a token such as `@artifactId@`, also as a part of a longer text. */
const MAVEN_TOKENS = /@[a-z][\w.-]*@/gi;

/**
 * Warns of each Maven token in values that are sent to a server. Only a Java build fills such a token in.
 * @param subject Starts the warning, such as `The request to Nacos`.
 * @param values The warning quotes a part of them, so they must hold no secret.
 */
export function warnOfMavenTokens(subject: string, values: unknown, warn: (message: string) => void): void {
  // Eureka's entry has the application's name in two letter cases.
  const tokensByLowerCase = new Map<string, string>();
  for (const [token] of JSON.stringify(values).matchAll(MAVEN_TOKENS)) {
    tokensByLowerCase.set(token.toLowerCase(), token);
  }

  for (const token of tokensByLowerCase.values()) {
    warn(`${subject} has the Maven token ${token}, which only a Java build fills in. Replace it with its value.`);
  }
}
