/** With these, the AWS SDK looks nowhere else for credentials. */
export const DUMMY_AWS = {
  AWS_ACCESS_KEY_ID: 'dummy-key-id',
  AWS_SECRET_ACCESS_KEY: 'dummy-secret-key',
  AWS_SESSION_TOKEN: undefined,
  AWS_PROFILE: undefined,
  AWS_REGION: 'us-east-1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
};
