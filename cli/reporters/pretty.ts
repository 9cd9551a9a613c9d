import type { FileResult } from '../../runner/files/file-result.js';
import type { Status, TestResult } from '../../runner/results/results.js';
import { renderDiagnostic, type View } from '../render/diagnostic.js';
import { describeCell, explain, renderCells } from '../render/failure.js';
import { counted, duration, guessed, indent, type Paint, toText, visible } from '../render/text.js';
import {
  isBad,
  MARKS,
  type ReportContext,
  type Reporter,
  type Summary,
  summarise,
  summaryParts,
  totalOf,
} from './reporter.js';

/** A lone file lists its tests, unless they would scroll its failures out of sight. */
const MOST_LISTED = 100;
const SLOW_MS = 300;

function paintOf(status: Status, { colours }: View): Paint {
  return status === 'passed' ? colours.green : status === 'skipped' ? colours.yellow : colours.red;
}

function counts(summary: Summary, view: View): string[] {
  return summaryParts(summary).map(([status, text]) => paintOf(status, view)(text));
}

/** A pass that is not a proof should never go by unseen. */
function isNotable(test: TestResult): boolean {
  return isBad(test) || test.verdict === 'bounded' || test.verdict === 'tested';
}

function testLines(test: TestResult, { view, verbose }: ReportContext): string[] {
  const { name, status, ms, message, cells } = test;
  const { dim, yellow } = view.colours;
  const detail = status === 'skipped' ? message : status === 'error' ? undefined : describeCell(test);
  const remarks = [detail, cells && `weakest of ${cells.length}`, guessed(test.guesses)].filter(Boolean).join(', ');
  const notes = [remarks && dim(`(${visible(remarks)})`), ms > SLOW_MS && yellow(duration(ms))];
  const line = [paintOf(status, view)(MARKS[status]), visible(name), ...notes].filter(Boolean).join(' ');
  return [line, ...(verbose && cells ? indent(renderCells(cells, view)) : [])];
}

function fileLines({ file, tests }: FileResult, context: ReportContext): string[] {
  const { view, files, verbose } = context;
  const { dim, red, green, yellow } = view.colours;
  const summary = summarise(tests);
  const mark = tests.some(isBad) ? red('❯') : summary.passed > 0 ? green('✓') : yellow('↓');
  const parts = [dim(counted(tests.length, 'test')), ...counts({ ...summary, passed: 0 }, view)];
  const time = duration(tests.reduce((sum, { ms }) => sum + ms, 0));
  const listed = verbose || (files === 1 && tests.length <= MOST_LISTED) ? tests : tests.filter(isNotable);
  return [
    ` ${mark} ${visible(file)} ${dim('(')}${parts.join(dim(' | '))}${dim(')')} ${dim(time)}`,
    ...indent(
      listed.flatMap((test) => testLines(test, context)),
      3,
    ),
  ];
}

function details(test: TestResult, view: View): string[] {
  const { bold, dim, inverse, red, yellow } = view.colours;
  const label = isBad(test) ? red(test.status === 'error' ? ' ERROR ' : ' FAIL ') : yellow(' WARN ');
  const title = `${bold(inverse(label))} ${visible(`${test.file}:${test.line}`)}`;
  return [test.name === test.file ? title : `${title} ${dim('>')} ${bold(visible(test.name))}`, ...explain(test, view)];
}

export function createReporter(context: ReportContext): Reporter {
  const { view, seed } = context;
  const { dim } = view.colours;
  const explanations: string[] = [];
  const [engines, verdicts] = [new Map<string, number>(), new Map<string, number>()];
  const tally = (counts: Map<string, number>): string =>
    [...counts].map(([name, count]) => `${count} ${name}`).join(dim(' | '));
  let files = 0;
  return {
    start: () => '\n',
    file(result): string {
      for (const warning of result.warnings) explanations.push(toText(renderDiagnostic(warning, view)));
      for (const test of result.tests) {
        const [counts, key] = test.verdict ? [verdicts, test.verdict] : [engines, test.engine];
        if (key) counts.set(key, (counts.get(key) ?? 0) + 1);
        if (isBad(test) || test.diagnostics.length > 0) explanations.push(toText(details(test, view)));
      }
      if (result.tests.length === 0) return '';
      files++;
      return toText(fileLines(result, context));
    },
    end(summary, ms): string {
      const rows = [
        ['Files', String(files)],
        ['Tests', `${counts(summary, view).join(dim(' | ')) || 'none'} ${dim(`(${totalOf(summary)})`)}`],
        ['Examples', tally(engines)],
        ['Proofs', tally(verdicts)],
        ['Seed', seed === 0 ? '' : String(seed)],
        ['Duration', duration(ms)],
      ].flatMap(([label, text]) => (text ? `${dim(label.padStart(10))}  ${text}` : []));
      const rule = `\n${dim('⎯'.repeat(Math.min(view.columns, 80)))}\n\n`;
      return (
        explanations.map((text) => rule + text).join('') +
        (explanations.length > 0 ? rule : '\n') +
        toText([...rows, ''])
      );
    },
  };
}
