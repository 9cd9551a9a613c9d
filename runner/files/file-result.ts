import type { Diagnostic, Position } from '../../core/diagnostic.js';
import type { TestResult } from '../results/results.js';
import type { FileHeader } from './plan.js';

export interface FileResult extends Omit<FileHeader, 'diagnostics'> {
  /** In the file's order. Errors that belong to no one test come first, as one entry named after the file. */
  tests: TestResult[];
  warnings: Diagnostic[];
}

/** The entry for something that could not be run at all. */
export function errorResult(name: string, { file, line }: Position, errors: Diagnostic[]): TestResult {
  const [{ message, hint }] = errors;
  const text = hint ? `${message}\n${hint}` : message;
  return { file, line, name, status: 'error', ms: 0, message: text, failures: [], diagnostics: errors };
}

export function fileResult({ diagnostics, ...header }: FileHeader, tests: TestResult[]): FileResult {
  const errors = diagnostics.filter(({ severity }) => severity === 'error');
  return {
    ...header,
    tests: errors.length > 0 ? [errorResult(header.file, errors[0].at, errors), ...tests] : tests,
    warnings: diagnostics.filter(({ severity }) => severity === 'warning'),
  };
}
