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

#[test]
fn a_client_that_is_generated_from_the_document_passes_its_type_check_and_works() {
    let (org, folder) = (Organization::new(), tempfile::TempDir::new().unwrap());
    std::fs::write(folder.path().join("openapi.json"), document(&org).to_string()).unwrap();
    std::fs::write(folder.path().join("config.json"), r#"{"post_hooks": []}"#).unwrap();
    std::fs::write(folder.path().join("typed_client.py"), include_str!("../../peers/typed_client.py")).unwrap();
    let run = |line: &str| {
        let output = python().args(line.split(' ')).current_dir(folder.path()).output().unwrap();
        let [out, errors] = [&output.stdout, &output.stderr].map(|text| String::from_utf8_lossy(text).into_owned());
        assert!(output.status.success(), "{line}: {out}{errors}");
        out
    };
    run(
        "-m openapi_python_client generate --path openapi.json --config config.json --meta none --output-path airfleet_client --fail-on-warning",
    );
    run("-m mypy --strict --follow-imports silent typed_client.py");
    assert_eq!(run(&format!("typed_client.py {} {}", org.base, org.token)).trim(), "3 0.1 0.5 2 1 404");
}
