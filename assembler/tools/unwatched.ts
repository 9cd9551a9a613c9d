// Where a tool cannot be watched, it runs only if what it reads is known in another way.

/** The headers that a compiler's `-H` has listed. */
export function headersIn(messages: string): string[] {
  return [...messages.matchAll(/^\.+ (.+)$/gm)].map((match) => match[1].replaceAll('\\\\', '\\'));
}

/** The files in a rule for make. Unlike `-H`, it also lists what `#embed` has read. */
export function dependenciesIn(rule: string): string[] {
  const words = rule.replace(/\\\r?\n/g, ' ').match(/(\\[ #]|\S)+/g) ?? [];
  return words.slice(1).map((word) => word.replace(/\\([ #])|\$(\$)/g, '$1$2'));
}

const DATA_STRING = /^\s*\.(string|ascii|asciz|file(\s+\d+)?)(\s+"([^"\\\n]|\\.)*")+$/gm;
const READS_OR_SPELLS = /(?<![\w$.])\.(incbin|include|macro|altmacro|irepc?|irpc?|mri)(?![\w$])/i;
/** GNU as drops a comment from the middle of a word. */
const PARTED = /\.([aim]\w*)?\s*\/\*/i;

/** The first thing in GNU assembly that reads a file, or that could spell such a directive out of pieces. */
export function wayToReadIn(assembly: string): string | undefined {
  const rest = assembly.replace(DATA_STRING, '');
  // After a comment or a string that is left open, a line that looks like data may be read as directives.
  const isPlain = !/\/\*|['"\\]/.test(rest.replace(/"[^"'\\\n]*"/g, (string) => string.slice(1, -1)));
  const text = isPlain ? rest : assembly;
  return READS_OR_SPELLS.exec(text)?.[0] ?? (PARTED.test(text) ? 'a comment inside a directive' : undefined);
}
