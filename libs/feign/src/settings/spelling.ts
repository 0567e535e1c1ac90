/** Other names of settings. */
export const SYNONYMS: Readonly<Record<string, string>> = {
  dismiss404: 'decode404',
  responseInterceptor: 'responseInterceptors',
};

export const kebab = (name: string): string => name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

/** A name without its case, dashes, underscores and dots: what all spellings of it share. */
export const squash = (name: string): string => name.toLowerCase().replace(/[-_.\s]/g, '');
