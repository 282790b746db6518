/** The code of each kind of fault. Codes are public: never renumber one. */
export const CODES = {
  unreadable: 'MW101',
  encoding: 'MW102',
  limit: 'MW103',
  syntax: 'MW104',
  misreadExpression: 'MW105',
  duplicateKey: 'MW106',
  unknownKey: 'MW110',
  missingKey: 'MW111',
  wrongValue: 'MW112',

  invalidName: 'MW201',
  duplicateName: 'MW202',
  caseClash: 'MW203',
  unknownModel: 'MW204',
  unknownType: 'MW205',
  unknownMixin: 'MW206',
  unknownAttribute: 'MW207',
  cycle: 'MW208',
  columnClash: 'MW209',
  tableClash: 'MW210',
  primaryKey: 'MW211',
  keyMismatch: 'MW212',
  missingInverse: 'MW213',
  ambiguousInverse: 'MW214',
  wrongDefault: 'MW215',
  wrongOption: 'MW216',
  proxy: 'MW217',
  inheritance: 'MW218',
  userCode: 'MW219',

  expressionSyntax: 'MW301',
  expressionName: 'MW302',
  expressionType: 'MW303',
  expressionUnsupported: 'MW304',

  foreignFile: 'MW401',
  staleOutput: 'MW402',
  formatter: 'MW403',
} as const;

export type Fault = keyof typeof CODES;
