// Instruction sets that are newer than iced-x86. Their text cannot be assembled, but it can be told from a slip.

const CONDITION = '(n?([abceglosz]|[abgl]e|p)|p[eo]|[tf])';
const MNEMONICS: Readonly<Record<string, string>> = {
  APX: `(ccmp|ctest|cfcmov|setzu)${CONDITION}|(push|pop)(2p?|p)|jmpabs|imulzu`,
  AVX10: `v(add|sub|mul|div|r?sqrt|rcp|min|max|cmp\\w*|comis|getexp|getmant|reduce|rndscale|scalef|fpclass|fn?m(add|sub)\\d{3})(ne)?p?bf16[xyz]?
    |vcvt(ne)?(2|bias)?ph2[bh]f8s?[xy]?|vcvthf82ph|vcvt2ps2phx|vcvtt?(ne)?(p[hs]|bf16)2iu?bs|vcvtt[ps][sd]2u?([dq]q|si)s[xy]?
    |vminmax([ps][hsd]|bf16)|vu?comxs[hsd]|vdpphps|vmovrs[bwdq]`,
  AMX: 'tdp[bh]{1,2}f8ps|tt?mmultf32ps|tcvtrow\\w+|tilemovrow|tileloaddrs(t1)?|t2rpntlvw\\w+|ttransposed',
  MOVRS: 'movrs|prefetchrst2',
  USER_MSR: 'urdmsr|uwrmsr',
};

/** The set that has a mnemonic, which is in lower case and may carry an AT&T suffix. */
export function newerSetOf(mnemonic: string): string | undefined {
  const has = (set: string): boolean => new RegExp(`^(${MNEMONICS[set].replace(/\s/g, '')})[bwlq]?$`).test(mnemonic);
  return /^(ccmp|ctest|cfcmov)$/.test(mnemonic) ? 'APX' : Object.keys(MNEMONICS).find(has);
}

export function isApxRegister(name: string): boolean {
  return /^r(1[6-9]|2\d|3[01])[dwbl]?$/i.test(name);
}

/** What may stand in braces before an instruction. */
export function isApxPrefix(word: string): boolean {
  return word === 'nf' || word === 'rex2';
}

/** Under APX these take a separate target before their usual operands. */
export function takesNewTarget(mnemonic: string): boolean {
  return /^(ad[cd]|ad[co]x|s[bu]b|and|x?or|inc|dec|neg|not|imul|s[ah][lr]|sh[lr]d|r[oc][lr]|cmov\w+)$/.test(mnemonic);
}
