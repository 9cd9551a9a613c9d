import { missingFeatures } from '../emulator/engines/native/index.js';
import { failed, type Report, wasCompared } from './check.js';
import { hostModel } from './exceptions.js';
import { type Job, runJobs, SERVE_JOBS, serveJobs } from './jobs.js';
import { type Options, readOptions, USAGE } from './options.js';
import { THEME_NAMES } from './programs.js';
import { exceptionTable, extensionTable, notComparedTable, programTable } from './table.js';
import { namesOf } from './trial.js';

const PROGRAMS_PER_JOB = 250;

/** A job for each form, in order, and then the programs. */
function jobsFor({ pairing, forms, states, programs, seed }: Options): Job[] {
  const jobs: Job[] = forms.map(({ form }) => ({ form, settings: { ...pairing, count: states, seed } }));
  for (let first = 0; first < programs; first += PROGRAMS_PER_JOB) {
    const settings = { ...pairing, count: Math.min(PROGRAMS_PER_JOB, programs - first), seed: seed + 1000 * first };
    jobs.push(...THEME_NAMES.map((theme) => ({ theme, settings })));
  }
  return jobs;
}

function showFailure(report: Report, examples: number): void {
  if (!failed(report)) return;
  console.log(`== ${report.name}: ${report.mismatches} of ${report.compared} differ`);
  for (const line of [...report.findings, ...report.examples.slice(0, examples)]) console.log(line);
}

function showTables({ pairing, forms, programs, seed }: Options, reports: readonly Report[]): void {
  const checked = forms.map((form, i) => ({ form, report: reports[i] }));
  const [truth, subject] = namesOf(pairing);
  const tables = [
    `${subject} against ${truth}, ${pairing.mode}-bit mode, seed ${seed}, on ${hostModel()}`,
    forms.length > 0 && extensionTable(checked),
    programs > 0 && programTable(reports.slice(forms.length)),
    notComparedTable(checked),
    exceptionTable(reports),
  ];
  console.log(`${tables.filter(Boolean).join('\n\n')}\n`);
}

async function main(args: string[]): Promise<number> {
  let options: Options;
  try {
    options = readOptions(args);
  } catch (error) {
    console.error(`${(error as Error).message}\n\n${USAGE}`);
    return 2;
  }
  const { forms, programs, processes, show } = options;
  const reports = await runJobs(jobsFor(options), processes, (report) => showFailure(report, show));
  if (options.table) showTables(options, reports);
  const compared = reports.slice(0, forms.length).filter(wasCompared).length;
  const failures = reports.filter(failed).length;
  console.log(
    `${compared} of ${forms.length} forms compared, ${programs * THEME_NAMES.length} programs; ${failures} failed`,
  );
  const lacking =
    options.pairing.mode === 64 ? new Set(forms.flatMap(({ features }) => missingFeatures(features))) : [];
  for (const feature of lacking) {
    const skipped = forms.filter(({ features }) => features.includes(feature)).length;
    console.log(`skipped ${skipped} ${skipped === 1 ? 'form' : 'forms'}: this CPU lacks ${feature}`);
  }
  return failures > 0 ? 1 : 0;
}

if (process.argv[2] === SERVE_JOBS) serveJobs();
else process.exitCode = await main(process.argv.slice(2));
