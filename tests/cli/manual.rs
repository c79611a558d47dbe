//! Help, completions and the manual page.

use crate::support::{expect_exit, flextga};

fn printed(arguments: &[&str]) -> String {
    expect_exit(flextga().args(arguments), 0).0
}

#[test]
fn every_command_has_an_example_a_section_and_a_completion() {
    let (help, page) = (printed(&["--help"]), printed(&["man"]));
    let scripts = ["bash", "zsh", "fish"].map(|shell| printed(&["completions", shell]));
    let listed = help
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .take_while(|line| !line.is_empty());
    let commands: Vec<&str> = listed
        .filter(|line| !line.starts_with("   "))
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.contains(&"convert"), "{help}");
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = printed(&[command, "--help"]);
        let examples = help
            .split_once("Example")
            .map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!("flextga {command}")), "{help}");
        assert!(page.contains(&format!("FLEXTGA {}", command.to_uppercase())));
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
}
