import type { SideCoverage } from '../../../runner/results/coverage.js';
import { tidy } from '../../render/code.js';
import { type Markup, markup } from '../../render/markup.js';

const REMARKS = { instruction: 'never run', taken: 'never jumped', 'not-taken': 'always jumped' } as const;

function side({ name, instructions, branches, missed, code }: SideCoverage): Markup {
  const firstMiss = new Map(missed.toReversed().map((each) => [each.address, each]));
  const items = (code?.lines ?? [...firstMiss.values()].reverse()).map(({ address, text, at }) => {
    const miss = firstMiss.get(address);
    const remark = miss && markup`<span>${REMARKS[miss.kind]}${miss.unreachable && ', as no input can change'}</span>`;
    const style = miss && markup` class="${miss.unreachable ? 'dim' : 'missed'}"`;
    return markup`<li${style}><span class="dim">${code?.compiled ? address.slice(2) : at.line}</span><code>${tidy(text)}</code>${remark}</li>`;
  });
  const counts = `${instructions.reached} of ${instructions.total} instructions, ${branches.reached} of ${branches.total} branch directions`;
  return markup`<div><h4>${name}: ${counts}</h4><ol class="coverage">${items}</ol></div>`;
}

export function coverageMarkup(sides: readonly SideCoverage[]): Markup {
  return markup`<div class="columns">${sides.map(side)}</div>`;
}
