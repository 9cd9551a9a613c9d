import type { TestResult } from '../../runner/results/results.js';
import type { View } from '../render/diagnostic.js';
import { describeCell, explain, plainView } from '../render/failure.js';
import { type Markup, markup } from '../render/markup.js';
import { visible } from '../render/text.js';
import { firstLine, isBad, type Reporter, type Summary, summarise, totalOf } from './reporter.js';

const seconds = (ms: number): string => (ms / 1000).toFixed(4);

function totals(summary: Summary, ms: number): Markup {
  const { failed, errors, skipped } = summary;
  return markup`tests="${totalOf(summary)}" failures="${failed}" errors="${errors}" skipped="${skipped}" time="${seconds(ms)}"`;
}

function outcome(test: TestResult, view: View): Markup | undefined {
  const message = firstLine(test.message);
  if (test.status === 'skipped') return markup`<skipped message="${message}"/>`;
  const text = explain(test, view).join('\n') || (test.verdict && describeCell(test));
  if (!isBad(test)) return text ? markup`<system-out>${text}</system-out>` : undefined;
  const tag = test.status === 'error' ? 'error' : 'failure';
  const type =
    test.status === 'error' ? test.diagnostics.find(({ severity }) => severity === 'error')?.code : test.verdict;
  return markup`<${tag} message="${message}" type="${type ?? 'mismatch'}">${text}</${tag}>`;
}

function testCase(test: TestResult, view: View): Markup {
  const { file, line, name, ms } = test;
  const attributes = markup`classname="${file}" name="${visible(name)}" file="${file}" line="${line}" time="${seconds(ms)}"`;
  const inner = outcome(test, view);
  return inner ? markup`    <testcase ${attributes}>${inner}</testcase>\n` : markup`    <testcase ${attributes}/>\n`;
}

/** The root element holds the totals, so the suites wait as text until the end. */
export function createReporter(): Reporter {
  const view = plainView();
  const suites: Markup[] = [];
  return {
    file({ file, tests }): string {
      const ms = tests.reduce((sum, test) => sum + test.ms, 0);
      const cases = tests.map((test) => testCase(test, view));
      if (tests.length > 0)
        suites.push(markup`  <testsuite name="${file}" ${totals(summarise(tests), ms)}>\n${cases}  </testsuite>\n`);
      return '';
    },
    end: (summary, ms) =>
      markup`<?xml version="1.0" encoding="UTF-8"?>\n<testsuites name="asmspec" ${totals(summary, ms)}>\n${suites}</testsuites>\n`
        .text,
  };
}
