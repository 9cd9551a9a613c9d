import type { ReportContext, Reporter } from './reporter.js';

export const REPORTERS = {
  pretty: () => import('./pretty.js'),
  json: () => import('./json.js'),
  junit: () => import('./junit.js'),
  tap: () => import('./tap.js'),
  github: () => import('./github.js'),
  html: () => import('./html/index.js'),
} satisfies Record<string, () => Promise<{ createReporter(context: ReportContext): Reporter }>>;

export type ReporterName = keyof typeof REPORTERS;
