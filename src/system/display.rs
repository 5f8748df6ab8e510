//! What text does to a screen.

/// Characters that move the cursor, break the line or reorder what is shown.
pub(crate) fn is_control(character: char) -> bool {
    character.is_control() || matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}
