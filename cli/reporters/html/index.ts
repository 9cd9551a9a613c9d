// One page that needs no other file. Its policy lets just its own script run, and nothing be fetched.
import { createHash } from 'node:crypto';
import type { Diagnostic } from '../../../core/diagnostic.js';
import type { FileResult } from '../../../runner/files/file-result.js';
import type { TestResult } from '../../../runner/results/results.js';
import { renderDiagnostic, type View } from '../../render/diagnostic.js';
import { describeCell, MOST_FAILURES, plainView, renderCells } from '../../render/failure.js';
import { Markup, markup } from '../../render/markup.js';
import { counted, duration } from '../../render/text.js';
import { isBad, MARKS, type Reporter, type Summary, summarise, summaryParts } from '../reporter.js';
import { coverageMarkup } from './coverage.js';
import { failureMarkup } from './failure.js';
import { pageScript } from './script.js';
import { STYLE } from './style.js';

function counts(summary: Summary): Markup[] {
  return summaryParts(summary).map(([status, text]) => markup` <span class="${status}">${text}</span>`);
}

function problems(diagnostics: Diagnostic[], view: View): Markup[] {
  return diagnostics.map((diagnostic) => markup`<pre>${renderDiagnostic(diagnostic, view).join('\n')}</pre>`);
}

function testMarkup(test: TestResult, view: View): Markup {
  const { status, name, line, ms, message, failures, diagnostics, cells } = test;
  const remarks = [status === 'skipped' ? message : describeCell(test), `line ${line}`, duration(ms)].filter(Boolean);
  const title = markup`<span class="${status}" title="${status}">${MARKS[status]}</span> <span class="name">${name}</span> <span class="dim">${remarks.join(' · ')}</span>`;
  const unshown = failures.length - MOST_FAILURES;
  const details = [
    ...problems(diagnostics, view),
    ...failures.slice(0, MOST_FAILURES).map((failure) => failureMarkup(failure, view)),
    ...(unshown > 0 ? [markup`<p class="dim">and ${counted(unshown, 'more failure')}</p>`] : []),
    ...(cells ?? [test]).flatMap(({ coverage }) => (coverage ? coverageMarkup(coverage) : [])),
    ...(cells ? [markup`<pre>${renderCells(cells, view).join('\n')}</pre>`] : []),
  ];
  if (details.length === 0) return markup`<div class="test">${title}</div>\n`;
  return markup`<details class="test"${isBad(test) && ' open'}><summary>${title}</summary>${details}</details>\n`;
}

function fileMarkup({ file, name, tests, warnings }: FileResult, view: View, open: boolean): Markup {
  return markup`<details class="file"${open && ' open'}><summary><b>${file}</b> <span class="dim">${name}</span>${counts(summarise(tests))}</summary>
${problems(warnings, view)}${tests.map((test) => testMarkup(test, view))}</details>\n`;
}

export function createReporter({ files }: { files: number }): Reporter {
  const view = plainView();
  const [bad, good]: Markup[][] = [[], []];
  return {
    file(result): string {
      const failed = result.tests.some(isBad);
      if (result.tests.length > 0) (failed ? bad : good).push(fileMarkup(result, view, failed || files === 1));
      return '';
    },
    end(summary, ms): string {
      const script = `(${pageScript})()`;
      const hash = createHash('sha256').update(script).digest('base64');
      return markup`<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${hash}'">
<title>asmspec report</title>
<style>${new Markup(STYLE)}</style>
<header><h1>asmspec</h1>${counts(summary)} <span class="dim">${duration(ms)}</span>
<input id="filter" type="search" placeholder="Filter by name" aria-label="Filter by name"></header>
<main>${bad}${good}</main>
<script>${new Markup(script)}</script>
</html>
`.text;
    },
  };
}
