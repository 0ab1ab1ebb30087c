/**
 * How much of a remote's spelling shows in a build:
 * - `linked`: Source Link's addresses of files, which are the same for HTTPS and SSH, with or without `.git`;
 * - `published`: the repository's address in an attribute or a package, where SSH becomes HTTPS but `.git` stays;
 * - `written`: all of it.
 */
export const ADDRESS_FORMS = ['written', 'published', 'linked'] as const;
export type AddressForm = (typeof ADDRESS_FORMS)[number];

/** The hosts that the SDK knows without being told. It leaves any other host's address as it is. */
const HOSTED =
  /^(?:https:\/\/(?<web>[a-z.]+)\/|ssh:\/\/(?:[\w.-]+@)?(?<ssh>[a-z.]+)(?::\d+)?\/|[\w.-]+@(?<scp>[a-z.]+):)(?<path>\w[\w./-]*)$/;
const GIT_HOSTS = ['github.com', 'gitlab.com', 'bitbucket.org'];
const AZURE_SSH = /^git@ssh\.dev\.azure\.com:v3\/([\w.-]+\/[\w.-]+)\/([\w.-]+)$/;

/** Equal for two spellings only if a build that takes this form of them writes the same bytes. */
export function addressIn(form: AddressForm, address: string): string {
  if (form === 'written') return address;
  const { web, ssh, scp, path } = HOSTED.exec(address)?.groups ?? {};
  const host = web ?? ssh ?? scp ?? '';
  if (!path || !GIT_HOSTS.includes(host)) return address.replace(AZURE_SSH, 'https://dev.azure.com/$1/_git/$2');
  return `https://${host}/${form === 'linked' ? path.replace(/(\.git)?\/?$/, '') : path}`;
}
