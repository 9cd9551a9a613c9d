// Annotations for GitHub Actions. A user's text appears only inside an escaped command, so it cannot issue another.
import { relative, sep } from 'node:path';
import type { Diagnostic, Position } from '../../core/diagnostic.js';
import type { TestResult } from '../../runner/results/results.js';
import type { View } from '../render/diagnostic.js';
import { MOST_FAILURES, plainView, renderFailure } from '../render/failure.js';
import { duration, toText, visible, visibleLines } from '../render/text.js';
import { type Reporter, summaryParts } from './reporter.js';

const property = (text: string): string => visible(text).replace(/[%:,]/g, encodeURIComponent);

function annotation(
  level: Diagnostic['severity'],
  { file, line, column }: Position,
  title: string,
  lines: string[],
): string {
  const path = relative(process.env.GITHUB_WORKSPACE ?? '.', file).replaceAll(sep, '/');
  const properties = `file=${property(path)},line=${line}${column ? `,col=${column}` : ''},title=${property(title)}`;
  return `::${level} ${properties}::${lines.join('\n').replace(/[%\n]/g, encodeURIComponent)}`;
}

function fromDiagnostic({ severity, at, message, hint }: Diagnostic, title: string): string {
  return annotation(severity, at, title, visibleLines(hint ? `${message}\n${hint}` : message));
}

function annotations({ name, diagnostics, failures }: TestResult, view: View): string[] {
  return [
    ...diagnostics.map((diagnostic) => fromDiagnostic(diagnostic, name)),
    ...failures
      .slice(0, MOST_FAILURES)
      .map((failure) => annotation('error', failure.at, name, renderFailure(failure, view))),
  ];
}

export function createReporter(): Reporter {
  const view = plainView();
  return {
    file: ({ file, tests, warnings }) =>
      toText([
        ...warnings.map((warning) => fromDiagnostic(warning, file)),
        ...tests.flatMap((test) => annotations(test, view)),
      ]),
    end(summary, ms): string {
      const counts = summaryParts(summary).map(([, text]) => text);
      return `asmspec: ${counts.join(', ') || 'no tests'} in ${duration(ms)}\n`;
    },
  };
}
