//! Values into and out of JavaScript.

use dryhop_values::{BigDecimal, Field, Value, ValueType, big_from_f64, java_round};
use rquickjs::{Array, Coerced, Ctx, Exception, Function, IntoJs, Object, Result, Value as Js};

/// A function that `java.js` left for us.
pub(crate) fn helper<'js>(ctx: &Ctx<'js>, name: &str) -> Result<Function<'js>> {
    ctx.globals().get::<_, Object>("__host")?.get(name)
}

pub(crate) fn to_js<'js>(ctx: &Ctx<'js>, value: &Value) -> Result<Js<'js>> {
    match value {
        Value::Null => Ok(Js::new_null(ctx.clone())),
        Value::String(text) => text.as_str().into_js(ctx),
        Value::Integer(number) => (*number as f64).into_js(ctx),
        Value::Number(number) => Ok(Js::new_float(ctx.clone(), *number)),
        Value::BigNumber(number) => number.to_string().parse().unwrap_or(f64::NAN).into_js(ctx),
        Value::Boolean(flag) => flag.into_js(ctx),
        Value::Date(ms) => helper(ctx, "date")?.call((*ms as f64,)),
        Value::Timestamp(ns) => {
            helper(ctx, "timestamp")?.call((ns.div_euclid(1_000_000) as f64, ns.rem_euclid(1_000_000_000) as f64))
        }
        Value::Binary(bytes) => bytes.iter().map(|&byte| byte as i8).collect::<Vec<_>>().into_js(ctx),
    }
}

pub(crate) fn row_to_js<'js>(ctx: &Ctx<'js>, row: &[Value]) -> Result<Vec<Js<'js>>> {
    row.iter().map(|value| to_js(ctx, value)).collect()
}

/// What stands in for Hop's `IRowMeta`.
pub(crate) fn fields_to_js<'js>(ctx: &Ctx<'js>, fields: &[Field]) -> Result<Js<'js>> {
    let list = Array::new(ctx.clone())?;
    for (index, field) in fields.iter().enumerate() {
        let entry = Object::new(ctx.clone())?;
        entry.set("name", &field.name)?;
        entry.set("type", field.kind.id())?;
        entry.set("typeDesc", field.kind.name())?;
        entry.set("length", field.length)?;
        entry.set("precision", field.precision)?;
        entry.set("conversionMask", &field.mask)?;
        entry.set("origin", &field.origin)?;
        let (source, own) = (field.clone(), field.clone());
        let format = move |ctx: Ctx<'js>, value: Js<'js>| {
            from_js(&ctx, value, &source)?.format(&source).map_err(|cause| Exception::throw_message(&ctx, &cause.0))
        };
        let convert = move |ctx: Ctx<'js>, value: Js<'js>, kind: String| {
            let converted = from_js(&ctx, value, &own)?.convert(&own, &Field::new("", ValueType::from_name(&kind)));
            to_js(&ctx, &converted.map_err(|cause| Exception::throw_message(&ctx, &cause.0))?)
        };
        entry.set("format", Function::new(ctx.clone(), format)?)?;
        entry.set("convert", Function::new(ctx.clone(), convert)?)?;
        list.set(index, entry)?;
    }
    helper(ctx, "rowMeta")?.call((list,))
}

pub(crate) fn from_js<'js>(ctx: &Ctx<'js>, value: Js<'js>, field: &Field) -> Result<Value> {
    if value.is_null() || value.is_undefined() {
        return Ok(Value::Null);
    }
    let text = || value.get::<Coerced<String>>().map(|text| text.0);
    let number = || match value.as_number() {
        Some(number) => Ok(Some(number)),
        None if value.is_object() => value.get::<Coerced<f64>>().map(|number| Some(number.0).filter(|n| !n.is_nan())),
        None => Ok::<_, rquickjs::Error>(None),
    };
    let millis = || {
        Ok::<_, rquickjs::Error>(number()?.or(text()?.trim().parse().ok()).filter(|ms| ms.is_finite()).map(java_round))
    };
    let converted = match field.kind {
        ValueType::Number => match number()? {
            Some(number) => Some(Value::Number(number)),
            None => text()?.trim().parse().ok().map(Value::Number),
        },
        ValueType::Integer => match number()? {
            Some(number) => Some(Value::Integer(number as i64)),
            None => text()?.trim().parse().ok().map(Value::Integer),
        },
        ValueType::BigNumber => match (value.as_int(), number()?) {
            (Some(whole), _) => Some(Value::BigNumber(whole.into())),
            (_, Some(number)) => big_from_f64(number).ok().map(Value::BigNumber),
            _ => text()?
                .trim()
                .parse::<BigDecimal>()
                .ok()
                .filter(|n| n.fractional_digit_count().abs() < 100_000)
                .map(Value::BigNumber),
        },
        ValueType::Boolean => value.as_bool().or(text()?.parse().ok()).map(Value::Boolean),
        ValueType::Date => millis()?.map(Value::Date),
        ValueType::Timestamp => {
            let nanos = value.as_object().and_then(|date| date.get::<_, i64>("nanos").ok()).unwrap_or(0) % 1_000_000;
            millis()?.and_then(|ms| ms.checked_mul(1_000_000)?.checked_add(nanos)).map(Value::Timestamp)
        }
        ValueType::Binary => {
            value.get::<Vec<i32>>().ok().map(|bytes| Value::Binary(bytes.into_iter().map(|byte| byte as u8).collect()))
        }
        _ => Some(Value::String(text()?)),
    };
    match converted {
        Some(converted) => Ok(converted),
        None => {
            let message = format!("the {} field '{}' cannot hold '{}'", field.kind, field.name, text()?);
            Err(Exception::throw_message(ctx, &message))
        }
    }
}
