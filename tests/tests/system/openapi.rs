//! Where schemathesis found the OpenAPI document at odds with the server.

use crate::prelude::*;

fn document(org: &Organization) -> Value {
    Answer::to(http().get(format!("{}/openapi.json", org.base))).ok()
}

#[test]
fn no_part_of_an_answer_forbids_the_fields_of_another_part() {
    let document = document(&Organization::new());
    let schemas = document["components"]["schemas"].as_object().unwrap();
    assert!(schemas["Asset"]["allOf"].is_array());
    for (name, schema) in schemas {
        let whole = schema.pointer("/properties/items/items").unwrap_or(schema);
        for part in whole["allOf"].as_array().into_iter().flatten() {
            let part = part["$ref"].as_str().map_or(part, |place| document.pointer(&place[1..]).unwrap());
            assert_ne!(part["additionalProperties"], false, "{name}");
        }
    }
}

#[test]
fn a_body_is_called_required_only_if_the_server_requires_it() {
    let org = Organization::new();
    let paths = document(&org)["paths"].take();
    assert_eq!(paths["/api/v1/sites"]["post"]["requestBody"]["required"], true);
    org.call("POST", "/sites", Value::Null).refused(422, "key");

    assert_eq!(paths["/api/v1/sites/{site}"]["patch"]["requestBody"]["required"], false);
    org.patch(&format!("/sites/{}", org.gateway().site), Value::Null);
}
