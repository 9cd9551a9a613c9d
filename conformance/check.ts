import { hasFeature } from '../emulator/engines/native/host.js';
import { missingFeatures } from '../emulator/engines/native/index.js';
import { trustIn } from '../emulator/engines/unicorn/trust.js';
import type { Form } from '../emulator/forms.js';
import { whyUnsupported } from '../emulator/semantics/index.js';
import { Audit } from './audit.js';
import { type Case, casesOf } from './cases.js';
import { describeCase } from './describe.js';
import { Dice } from './dice.js';
import { caseOf, ProgramMaker, shrink, type Theme } from './programs.js';
import { involvesUnicorn, namesOf, type Pairing, tryCases, type Verdict } from './trial.js';

export interface Settings extends Pairing {
  /** Cases for a form, or programs. */
  count: number;
  seed: number;
}

export interface Report {
  name: string;
  /** Cases that were run on both sides, and of those the ones that differed. */
  compared: number;
  mismatches: number;
  /** Cases by the reason why they were not compared, and by the exception that covers their difference. */
  declined: Record<string, number>;
  excused: Record<string, number>;
  /** The first few mismatches. */
  examples: string[];
  /** What is wrong with the form's undefined results, or makes its agreement empty. */
  findings: string[];
}

const MOST_EXAMPLES = 5;

export function emptyReport(name: string): Report {
  return { name, compared: 0, mismatches: 0, declined: {}, excused: {}, examples: [], findings: [] };
}

export function failed({ mismatches, findings }: Report): boolean {
  return mismatches > 0 || findings.length > 0;
}

/** Some forms have semantics only to say that they are out of scope, though a bad prefix on one still faults. */
export function isOutOfScope({ declined, compared }: Report): boolean {
  return Object.entries(declined).some(([reason, cases]) => reason.includes('not supported') && cases > compared);
}

export function wasCompared(report: Report): boolean {
  return report.compared > 0 && !isOutOfScope(report);
}

function tally(report: Report, verdict: Verdict): void {
  if (verdict.kind !== 'declined') report.compared++;
  if (verdict.kind === 'differed') report.mismatches++;
  if ('reason' in verdict) report[verdict.kind][verdict.reason] = (report[verdict.kind][verdict.reason] ?? 0) + 1;
}

function whyNotRun(form: Form, pairing: Pairing): string | undefined {
  const { mode } = pairing;
  if (involvesUnicorn(pairing) && form.features.some((name) => name.startsWith('AVX512')))
    return 'Unicorn lacks AVX-512';
  const missing = mode === 64 ? missingFeatures(form.features) : [];
  return whyUnsupported(form) ?? (missing.length > 0 ? `this CPU lacks ${missing.join(' and ')}` : undefined);
}

export async function checkForm(form: Form, settings: Settings): Promise<Report> {
  const { engine, count } = settings;
  const report = emptyReport(form.form);
  const reason = whyNotRun(form, settings);
  if (reason) return { ...report, declined: { [reason]: count } };
  const audit = engine === 'builtin' ? new Audit(form) : undefined;
  let made = 0;
  for (const cases of casesOf(form, { ...settings, forUnicorn: involvesUnicorn(settings) })) {
    made += cases.length;
    (await tryCases(cases, settings)).forEach((verdict, i) => {
      tally(report, verdict);
      if (verdict.model) audit?.see(cases[i], verdict.model);
      if (verdict.kind === 'differed' && report.examples.length < MOST_EXAMPLES) {
        report.examples.push(describeCase(cases[i], verdict.found, namesOf(settings)));
      }
    });
  }
  if (made < count) report.findings.push('cannot be encoded');
  for (const [problem, tried] of audit?.findings() ?? []) {
    report.findings.push(tried ? `${problem}: ${describeCase(tried, [], namesOf(settings))}` : problem);
  }
  return report;
}

export async function checkPrograms(theme: Theme, settings: Settings): Promise<Report> {
  const { mode, count, seed } = settings;
  const report = emptyReport(`${theme} programs`);
  const forUnicorn = involvesUnicorn(settings);
  const usable = (form: Form): boolean =>
    !whyNotRun(form, settings) && !(forUnicorn && trustIn(form).level === 'never');
  if (theme === 'avx512' && (forUnicorn || !hasFeature('AVX512F'))) {
    return { ...report, declined: { [`${forUnicorn ? 'Unicorn' : 'this CPU'} lacks AVX512F`]: count } };
  }
  const maker = new ProgramMaker(Dice.for(seed, theme), { mode, theme, usable, forUnicorn });
  const verdictOn = async (tried: Case): Promise<Verdict> => (await tryCases([tried], settings))[0];
  for (let made = 0; made < count; made++) {
    const program = maker.make();
    const verdict = await verdictOn(caseOf(program));
    tally(report, verdict);
    if (verdict.kind !== 'differed' || report.examples.length >= MOST_EXAMPLES) continue;
    const smallest = caseOf(await shrink(program, async (tried) => (await verdictOn(tried)).kind === 'differed'));
    const again = await verdictOn(smallest);
    report.examples.push(describeCase(smallest, 'found' in again ? again.found : verdict.found, namesOf(settings)));
  }
  return report;
}
