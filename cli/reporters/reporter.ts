import { grouped } from '../../core/count.js';
import type { FileResult } from '../../runner/files/file-result.js';
import type { Status, TestResult } from '../../runner/results/results.js';
import type { View } from '../render/diagnostic.js';
import { counted } from '../render/text.js';

export interface Summary {
  passed: number;
  failed: number;
  errors: number;
  skipped: number;
}

export interface ReportContext {
  view: View;
  /** How many files the run has. */
  files: number;
  seed: number;
  verbose: boolean;
}

/** Each method gives the text to write next. Results are not kept for a reporter, so memory stays flat. */
export interface Reporter {
  start?(): string;
  file(result: FileResult): string;
  end(summary: Summary, ms: number): string;
}

export const MARKS: Readonly<Record<Status, string>> = { passed: '✓', failed: '×', error: '!', skipped: '↓' };

const FIELD_OF: Readonly<Record<Status, keyof Summary>> = {
  passed: 'passed',
  failed: 'failed',
  error: 'errors',
  skipped: 'skipped',
};

export function summarise(tests: readonly TestResult[], before?: Summary): Summary {
  const summary = { passed: 0, failed: 0, errors: 0, skipped: 0, ...before };
  for (const { status } of tests) summary[FIELD_OF[status]]++;
  return summary;
}

export function totalOf({ passed, failed, errors, skipped }: Summary): number {
  return passed + failed + errors + skipped;
}

/** The counts that are not zero, worst first. */
export function summaryParts(summary: Summary): [status: Status, text: string][] {
  return (['error', 'failed', 'passed', 'skipped'] as const).flatMap((status): [Status, string][] => {
    const count = summary[FIELD_OF[status]];
    const text = status === 'error' ? counted(count, 'error') : `${grouped(count)} ${status}`;
    return count > 0 ? [[status, text]] : [];
  });
}

export function isBad({ status }: TestResult): boolean {
  return status === 'failed' || status === 'error';
}

export function firstLine(text: string | undefined): string {
  return text?.split('\n', 1)[0] ?? '';
}
