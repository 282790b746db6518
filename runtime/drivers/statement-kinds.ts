/** Whether a statement reads or writes rows. Others are not worth preparing, and some cannot be prepared. */
export function touchesRows(sql: string): boolean {
  return /^[\s(]*(?:select|insert|update|delete|with|values)\b/i.test(sql);
}

export function beginsTransaction(sql: string): boolean {
  return /^\s*(?:begin|start\s+transaction)\b/i.test(sql);
}

export function commitsTransaction(sql: string): boolean {
  return /^\s*commit\s*;?\s*$/i.test(sql);
}

/** Whether a statement rolls back the whole transaction, not just to a savepoint. */
export function abortsTransaction(sql: string): boolean {
  return /^\s*rollback\s*;?\s*$/i.test(sql);
}
