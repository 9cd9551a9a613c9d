// After a syntax error, what a YAML parser makes of the rest cannot be trusted. So the tests that hold errors are
// found by their indentation and cut out, and the file is read again without them.
import { composeDocuments } from './compose.js';
import { readSimpleYaml } from './simple.js';
import { SourceFile } from './source-file.js';
import { explainSyntaxError, type SyntaxProblem } from './syntax-errors.js';
import type { Invalid, Node } from './tree.js';

const LARGE_FILE = 16 * 1024;

interface Span {
  start: number;
  end: number;
}

/** The whole lines of each item of each `tests:` list that is written with dashes. */
function testSpans(text: string): Span[] {
  const spans: Span[] = [];
  /** What an item's line starts with: unknown just after `tests:`, and absent outside the list. */
  let dash: string | undefined;
  for (const { 0: line, index } of text.matchAll(/[^\n]+/g)) {
    const item = /^ *-(?=\s|$)/.exec(line)?.[0];
    if (item && (dash === '' || dash === item)) {
      dash = item;
      spans.push({ start: index, end: index + line.length });
    } else if (/^(["']?)tests\1\s*:\s*(#.*)?$/i.test(line)) dash = '';
    else if (/^(---|\.\.\.|(version|name|defaults|x-\S*)\s*:)/i.test(line)) dash = undefined;
    else if (dash) spans[spans.length - 1].end = index + line.length;
  }
  return spans;
}

function invalidFrom(problem: SyntaxProblem, source: SourceFile): Invalid {
  const diagnostic = explainSyntaxError(problem, source);
  return { kind: 'invalid', diagnostic, at: diagnostic.at, start: problem.start, end: problem.end };
}

function brokenTest({ start, end }: Span, source: SourceFile): Invalid | undefined {
  const text = source.text.slice(start, end);
  const problem = composeDocuments(new SourceFile(text, source.file)).find((found) => found.kind === 'problem');
  if (!problem) return undefined;
  const name = /\bname:[ \t]+(?:"([^"\n]+)"|'([^'\n]+)'|(?<=\{\s*name:\s+)([^,}\n]+)|([^\n]+))/i.exec(text);
  return {
    ...invalidFrom({ ...problem, start: start + problem.start, end: start + problem.end }, source),
    at: source.position(start + text.indexOf('-'), end),
    name: name?.slice(1).join('').trim(),
    start,
    end,
  };
}

/** One tree for each document. Throws InputError when the file passes a limit. */
export function parseYaml(text: string, file: string): Node[] {
  const source = new SourceFile(text, file);
  const simple = text.length > LARGE_FILE ? readSimpleYaml(source) : undefined;
  if (simple) return [simple];
  let documents = composeDocuments(source);
  if (documents.some(({ kind }) => kind === 'problem')) {
    const broken = testSpans(text).flatMap((span) => brokenTest(span, source) ?? []);
    let mended = '';
    for (const { start, end } of broken) {
      const dash = text.indexOf('-', start) + 1;
      mended += text.slice(mended.length, dash) + text.slice(dash, end).replace(/[^\n]/g, ' ');
    }
    const setAside = new Map(broken.map((test) => [test.at.line, test]));
    documents = composeDocuments(new SourceFile(mended + text.slice(mended.length), file), setAside);
  }
  return documents.map((document) => (document.kind === 'problem' ? invalidFrom(document, source) : document));
}
