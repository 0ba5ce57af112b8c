//! The settings for an S3 client: from AWS's variables and profiles, or from one of Hop's connections.

use std::collections::HashMap;

use dryhop_document::{Metadata, Variables};
use dryhop_inject::decrypt_password;
use object_store::ClientConfigKey;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey as Key};

use crate::{Error, Result};

/// The client's own limit of 30 seconds is too short for a large part on a slow line.
const REQUEST_TIMEOUT: &str = "10min";
const PROFILE_KEYS: [(&str, Key); 3] = [
    ("aws_access_key_id", Key::AccessKeyId),
    ("aws_secret_access_key", Key::SecretAccessKey),
    ("aws_session_token", Key::Token),
];

type Profile = HashMap<String, String>;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

/// As with AWS's own tools, variables win over the profile.
pub fn from_environment() -> Result<AmazonS3Builder> {
    let named = variable("AWS_PROFILE");
    let profile = read_profile(named.as_deref(), None)?;
    let mut builder = AmazonS3Builder::from_env();
    if builder.get_config_value(&Key::AccessKeyId).is_none() && (named.is_some() || !profile.is_empty()) {
        builder = with_keys_of(builder, &profile, named.is_some())?;
    }
    for (name, key) in [("region", Key::Region), ("endpoint_url", Key::Endpoint)] {
        if let Some(value) = profile.get(name).filter(|_| builder.get_config_value(&key).is_none()) {
            builder = builder.with_config(key, value);
        }
    }
    Ok(finish(builder))
}

/// `None` if the project has no S3 or MinIO connection of that name.
pub fn from_connection(name: &str, metadata: &Metadata, variables: &Variables) -> Result<Option<AmazonS3Builder>> {
    let kinds = ["S3ConnectionDefinition", "MinioConnectionDefinition"];
    let Some(kind) = kinds.into_iter().find(|kind| metadata.names(kind).iter().any(|known| known == name)) else {
        return Ok(None);
    };
    let connection = metadata.load(kind, name)?;
    let setting = |key: &str| {
        Ok::<_, Error>(decrypt_password(&variables.resolve(&decrypt_password(connection[key].as_str().unwrap_or("")))?))
    };
    let mut builder = match setting("authenticationType")?.as_str() {
        "ANONYMOUS" => AmazonS3Builder::new().with_skip_signature(true),
        "CREDENTIALS_FILE" => {
            let [file, profile] = [setting("credentialsFile")?, setting("profileName")?]
                .map(|text| Some(text).filter(|text| !text.is_empty()));
            with_keys_of(AmazonS3Builder::new(), &read_profile(profile.as_deref(), file)?, true)?
        }
        "" | "DEFAULT" if kind == kinds[0] && setting("accessKey")?.is_empty() => from_environment()?,
        _ => {
            let builder = AmazonS3Builder::new().with_access_key_id(setting("accessKey")?);
            builder.with_secret_access_key(setting("secretKey")?)
        }
    };
    let protocol = if connection["endPointSecure"] == false { "http" } else { "https" };
    let endpoint = match (setting("endpoint")?, setting("endPointHostname")?, setting("endPointPort")?) {
        (url, ..) if url.contains("://") => url,
        (host, ..) if !host.is_empty() => format!("https://{host}"),
        (_, host, _) if host.is_empty() => host,
        (_, host, port) => format!("{protocol}://{host}:{port}").trim_end_matches(':').to_owned(),
    };
    let settings =
        [(Key::S3Endpoint, endpoint), (Key::Region, setting("region")?), (Key::Token, setting("sessionToken")?)];
    for (key, value) in settings.into_iter().filter(|(_, value)| !value.is_empty()) {
        builder = builder.with_config(key, value);
    }
    Ok(Some(finish(builder)))
}

fn finish(builder: AmazonS3Builder) -> AmazonS3Builder {
    let endpoint = [Key::S3Endpoint, Key::Endpoint].iter().find_map(|key| builder.get_config_value(key));
    let timeout = variable("AWS_TIMEOUT").unwrap_or_else(|| REQUEST_TIMEOUT.to_owned());
    // As with AWS's own tools, naming a plain endpoint is enough to use it.
    let is_plain = endpoint.is_some_and(|endpoint| endpoint.starts_with("http://"));
    builder.with_config(Key::Client(ClientConfigKey::Timeout), timeout).with_allow_http(is_plain)
}

/// A profile that was asked for must have keys, or the run would go on under the machine's own identity.
fn with_keys_of(builder: AmazonS3Builder, profile: &Profile, is_required: bool) -> Result<AmazonS3Builder> {
    let indirect = ["role_arn", "sso_session", "sso_start_url", "credential_process"];
    if let Some(setting) = indirect.into_iter().find(|setting| profile.contains_key(*setting)) {
        let unsupported = Error::unsupported(format!("an AWS profile with {setting}"));
        return Err(unsupported.with_note("`aws configure export-credentials --format env` gives keys for it"));
    }
    if is_required && !profile.contains_key(PROFILE_KEYS[0].0) {
        return Err(Error::new("the AWS profile does not exist, or has no keys"));
    }
    let keys = PROFILE_KEYS.into_iter().filter_map(|(name, key)| Some((key, profile.get(name)?)));
    Ok(keys.fold(builder, |builder, (key, value)| builder.with_config(key, value)))
}

fn read_profile(name: Option<&str>, credentials_file: Option<String>) -> Result<Profile> {
    let name = name.unwrap_or("default");
    let usual = |file: &str| Some(format!("{}/.aws/{file}", variable("HOME").or_else(|| variable("USERPROFILE"))?));
    let config = variable("AWS_CONFIG_FILE").or_else(|| usual("config"));
    let credentials =
        credentials_file.or_else(|| variable("AWS_SHARED_CREDENTIALS_FILE")).or_else(|| usual("credentials"));
    let mut profile = Profile::new();
    for file in config.into_iter().chain(credentials).filter(|file| std::path::Path::new(file).is_file()) {
        let mut is_wanted = false;
        for line in std::fs::read_to_string(&file).map_err(|cause| Error::new(cause).in_file(&file))?.lines() {
            if let Some((section, _)) = line.trim().strip_prefix('[').and_then(|rest| rest.split_once(']')) {
                is_wanted = section.trim().trim_start_matches("profile ").trim() == name;
            } else if let Some((key, value)) =
                line.split_once('=').filter(|_| is_wanted && !line.starts_with([' ', '\t', '#', ';']))
            {
                profile.insert(key.trim().to_lowercase(), value.trim().to_owned());
            }
        }
    }
    Ok(profile)
}
