import type { TestResult } from '../../runner/results/results.js';
import type { View } from '../render/diagnostic.js';
import { explain, plainView } from '../render/failure.js';
import { indent, toJson, toText, visible } from '../render/text.js';
import { firstLine, isBad, type Reporter } from './reporter.js';

/** An unescaped `# SKIP` or `# TODO` in a name would turn a failure into a pass. */
const description = (text: string): string => visible(text).replace(/[\\#]/g, '\\$&');

function point(test: TestResult, number: number, view: View): string[] {
  const { file, line, name, status, verdict, message, counterexample } = test;
  const head = `${isBad(test) ? 'not ok' : 'ok'} ${number} - ${description(`${file} > ${name}`)}`;
  if (status === 'skipped') return [`${head} # SKIP ${description(message ?? '')}`.trimEnd()];
  if (!isBad(test)) return [head];
  const fields = { message: firstLine(message), status, verdict, at: { file, line }, counterexample };
  const yaml = Object.entries(fields).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}: ${toJson(value)}`,
  );
  const details = explain(test, view).map((text) => `    ${text}`);
  return [head, ...indent(['---', ...yaml, 'details: |']), ...details, '  ...'];
}

export function createReporter(): Reporter {
  const view = plainView();
  let count = 0;
  return {
    start: () => 'TAP version 13\n',
    file: ({ tests }) => toText(tests.flatMap((test) => point(test, ++count, view))),
    end: () => `1..${count}\n`,
  };
}
