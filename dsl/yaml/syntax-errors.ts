// Says what a YAML syntax error most likely means in a spec file, and how to put it right.
import { type Diagnostic, InputError } from '../../core/diagnostic.js';
import type { SourceFile } from './source-file.js';

/** An error as the YAML parser words it. */
export interface SyntaxProblem {
  kind: 'problem';
  code: string;
  message: string;
  start: number;
  end: number;
}

export const QUOTE_NEGATION = 'put the expression in quotes, as in "!zf"';
export const QUOTE_TEXT = 'put the text in quotes, or in a block under |';
export const NO_BREAK_TRAP = 'YAML does not take a non-breaking space for a space';
export const COLON_TRAP = 'YAML reads ": " in unquoted text as the end of a key';

/** In order of precedence: a pattern for the error's code and message, one for its line, the cause and the fix. */
const EXPLANATIONS: readonly [RegExp, RegExp, string | undefined, string][] = [
  [/^TAB_AS_INDENT/, /^/, 'YAML does not allow tabs for indentation', 'indent with spaces'],
  [
    /^/,
    /^ *\t\s*\S/,
    'YAML does not allow tabs for indentation',
    'indent with spaces; a tab may follow them in a | block',
  ],
  [/^/, /(^|[-:]) *\u00a0/, NO_BREAK_TRAP, 'replace it with an ordinary space'],
  [/^/, /^```/, 'a Markdown fence is not YAML', 'remove the lines that start with ```'],
  [/^BAD_DQ_ESCAPE/, /^/, undefined, 'use single quotes, or none, around text with backslashes'],
  [/Missing closing/, /^/, 'a quote is never closed', 'add the closing quote'],
  [/^/, /^[^"'#]*(:\s+|-\s+|[[,]\s*)!/, 'YAML reads text that starts with ! as a tag', QUOTE_NEGATION],
  [/^BLOCK_AS_IMPLICIT_KEY|^BLOCK_IN_FLOW/, /:\s.*:(\s|$)/, COLON_TRAP, QUOTE_TEXT],
  [
    /[Ff]low/,
    /[[{][^"']*\s#[^\s]/,
    'YAML reads an unquoted # as the start of a comment',
    'put it in quotes, as in "#DE"',
  ],
  [
    /[Ff]low|^UNEXPECTED/,
    /(:\s+|-\s+)[[{]([^"']|"[^"]*"|'[^']*')*\w\[/,
    'YAML reads brackets inside [ ] or { } as its own',
    'put the text in quotes, as in ["p[i] == 0"], or on a line of its own',
  ],
  [/[Ff]low|^UNEXPECTED/, /[[{][^"']*\w[\s,]*\[/, 'YAML reads brackets inside [ ] or { } as its own', QUOTE_TEXT],
  [/end with a [\]}]/, /^/, 'a bracket is never closed', 'add the closing bracket, and indent the lines inside it'],
  [/^BAD_SCALAR_START/, /^/, undefined, QUOTE_TEXT],
  [
    /INDENT|IMPLICIT_KEY|Implicit|^UNEXPECTED|^MISSING/,
    /^/,
    undefined,
    'check the indentation: code of several lines goes under "asm: |", with no line indented less than its first',
  ],
];

export function explainSyntaxError({ code, message, start, end }: SyntaxProblem, source: SourceFile): Diagnostic {
  let at = source.position(start, end);
  // What is left open is noticed only at the start of the next thing, so step back to the last line with text.
  if (/end with a [\]}]|Missing closing/.test(message)) {
    const last = source.text.slice(0, start).trimEnd().length - 1;
    at = source.position(last, last);
  }
  const line = source.line(at.line).slice(0, 500);
  const [, , cause, hint] =
    EXPLANATIONS.find(([error, text]) => error.test(`${code} ${message}`) && text.test(line)) ?? [];
  const fallback = `invalid YAML: ${message[0].toLowerCase()}${message.slice(1, 200)}`;
  return new InputError('yaml-syntax', cause ?? fallback, at, hint).diagnostic;
}
