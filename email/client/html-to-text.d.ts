/** The part of html-to-text that we use. The package ships no types. */
export function convert(html: string, options: object): string;
