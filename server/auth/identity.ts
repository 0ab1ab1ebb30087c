/** Whom a token speaks for. All of it comes from the verified token, and none from the rest of the request. */
export type Identity = Member | Administrator;

export interface Member {
  role: 'member';
  /** Names the member in logs, in rate limits, and in the entries that it writes. */
  who: string;
  /** `owner/name` in lower case, as GitHub ignores case. */
  repository: string;
  /** GitHub's number for the repository. Only OIDC tokens carry one. */
  repositoryId?: string;
  ref: string;
  /** A pull request's target. */
  base?: string;
  /** Why the member may not write its ref, if so. */
  readOnly?: string;
}

/** Sees the status of every repository and purges, but can neither read nor write a cache. */
export interface Administrator {
  role: 'administrator';
  who: string;
}
