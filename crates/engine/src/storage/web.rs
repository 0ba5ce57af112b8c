//! A web address as a store of one object.

use std::sync::Arc;

use async_trait::async_trait;
use futures::TryStreamExt;
use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
};
use object_store::http::HttpBuilder;
use object_store::{ClientOptions, ObjectStore, RetryConfig};
use url::Url;

use crate::{Error, Result};

/// Sends every request to this very address. The store never sees the query, and so cannot show it in a message.
#[derive(Clone, Debug)]
struct Address {
    client: HttpClient,
    url: Url,
}

pub fn store(client: HttpClient, location: &str, retries: RetryConfig) -> Result<Arc<dyn ObjectStore>> {
    let url = Url::parse(location).map_err(|cause| Error::new(format!("this is not a URL: {cause}")))?;
    let builder = HttpBuilder::new().with_url(url.origin().ascii_serialization()).with_retry(retries);
    Ok(Arc::new(builder.with_http_connector(Address { client, url }).build().map_err(Error::new)?))
}

impl HttpConnector for Address {
    fn connect(&self, _: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(self.clone()))
    }
}

const LENGTH: &str = "content-length";

#[async_trait]
impl HttpService for Address {
    /// The store needs a length, and an answer to HEAD. A generated page may give neither, and a signed URL is for GET.
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        *request.uri_mut() =
            self.url.as_str().parse().map_err(|cause| HttpError::new(HttpErrorKind::Unknown, cause))?;
        let is_head = request.method() == "HEAD";
        if is_head {
            let response = self.client.execute(request.clone()).await?;
            if response.status().is_success() && response.headers().contains_key(LENGTH) {
                return Ok(response);
            }
            *request.method_mut() = Default::default();
        }
        let (mut head, body) = self.client.execute(request).await?.into_parts();
        if head.headers.contains_key(LENGTH) || !head.status.is_success() {
            return Ok(HttpResponse::from_parts(head, body));
        }
        let (length, body) = match is_head {
            true => (
                body.bytes_stream().try_fold(0, |sum, chunk| async move { Ok(sum + chunk.len()) }).await?,
                Vec::new().into(),
            ),
            false => (0, body),
        };
        head.headers.insert(LENGTH, length.into());
        // With a tag, the store would go by that length to take up a body that breaks off.
        head.headers.remove("etag");
        Ok(HttpResponse::from_parts(head, body))
    }
}
